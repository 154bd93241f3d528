//! From the numbers that a variable stores to the values that it means.

use netcdf_reader::{NcAttrValue, NcType, NcVariable};

/// A variable's packing, fill values and valid range.
///
/// The reader's own masking takes `valid_range` in packed units, as the convention says. NOAA
/// gives it unpacked, which shows in its type: a float, on a variable of integers.
pub(super) struct Packing {
    scale: f64,
    offset: f64,
    /// The share of a stored number that rounding can have changed.
    rounding: f64,
    /// What makes a negative number unsigned, where `_Unsigned` asks for that.
    wrap: f64,
    fills: Vec<f64>,
    valid: [f64; 2],
    valid_is_unpacked: bool,
}

impl Packing {
    pub(super) fn of(variable: &NcVariable) -> Self {
        let attribute = |name: &str| variable.attribute(name).map(|attribute| &attribute.value);
        let numbers = |name: &str| attribute(name).map(numbers_in).unwrap_or_default();
        let first = |name: &str| numbers(name).first().copied();
        // An attribute may be more precise than the values that it is compared with.
        let stored = |x: f64| if variable.dtype == NcType::Float { f64::from(x as f32) } else { x };

        let fill = first("_FillValue").or(default_fill(&variable.dtype));
        let is_unsigned = text_attribute(variable, "_Unsigned").eq_ignore_ascii_case("true");
        let wrap = match variable.dtype {
            NcType::Byte if is_unsigned => 256.0,
            NcType::Short if is_unsigned => 65_536.0,
            NcType::Int if is_unsigned => 4_294_967_296.0,
            _ => 0.0,
        };
        let unsigned = |x: f64| if x < 0.0 { x + wrap } else { x };
        let is_float = |name| {
            matches!(attribute(name), Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)))
        };
        let is_whole = !matches!(variable.dtype, NcType::Float | NcType::Double);
        let (scale, offset) =
            (first("scale_factor").unwrap_or(1.0), first("add_offset").unwrap_or(0.0));
        let range = numbers("valid_range");
        let levels =
            variable.dtype.size().map_or(f64::INFINITY, |bytes| (8.0 * bytes as f64).exp2());
        // Whole numbers that the type holds, and far more than its packing can reach, are packed ones.
        let is_packed = matches!(range[..], [low, high] if low.fract() == 0.0 && high.fract() == 0.0
            && high - low < levels
            && (high - low > 1.5 * levels * scale.abs() || (low.midpoint(high) - offset).abs() > levels * scale.abs()));
        let valid_is_unpacked = is_whole
            && !is_packed
            && ["valid_range", "valid_min", "valid_max"].into_iter().any(is_float);
        let limit = |end: usize, name: &str| {
            let limit = range.get(end).copied().or(first(name)).map(stored);
            if valid_is_unpacked { limit } else { limit.map(unsigned) }
        };
        Self {
            scale,
            offset,
            rounding: if is_whole { 0.0 } else { 1e-6 },
            wrap,
            fills: numbers("missing_value")
                .into_iter()
                .chain(fill)
                .map(stored)
                .map(unsigned)
                .collect(),
            valid: [
                limit(0, "valid_min").unwrap_or(f64::NEG_INFINITY),
                limit(1, "valid_max").unwrap_or(f64::INFINITY),
            ],
            valid_is_unpacked,
        }
    }

    /// The value that `stored` stands for, or NaN if it is missing.
    pub(super) fn unpack(&self, stored: f64) -> f64 {
        let stored = if stored < 0.0 { stored + self.wrap } else { stored };
        let value = stored * self.scale + self.offset;
        // Packing and rounding can put a value at the range's very end just outside it.
        let (checked, slack) = match self.valid_is_unpacked {
            true => (value, self.scale.abs() / 2.0),
            false => (stored, self.rounding * stored.abs()),
        };
        let is_valid = checked + slack >= self.valid[0] && checked - slack <= self.valid[1];
        if is_valid && value.is_finite() && !self.fills.contains(&stored) {
            value
        } else {
            f64::NAN
        }
    }
}

/// An attribute's text, which is empty if there is none.
pub(super) fn text_attribute(variable: &NcVariable, name: &str) -> String {
    let text = variable.attribute(name).and_then(|attribute| attribute.value.as_string());
    text.unwrap_or_default().trim_matches(['\0', ' ']).to_owned()
}

/// Some programs write a number's attribute as text.
fn numbers_in(attribute: &NcAttrValue) -> Vec<f64> {
    let parsed = || Some(vec![attribute.as_string()?.trim().trim_end_matches('f').parse().ok()?]);
    attribute.as_f64_vec().or_else(parsed).unwrap_or_default()
}

/// What the NetCDF library leaves in cells that were never written. Bytes have no such value.
fn default_fill(dtype: &NcType) -> Option<f64> {
    match dtype {
        NcType::Short => Some(-32_767.0),
        NcType::UShort => Some(65_535.0),
        NcType::Int => Some(-2_147_483_647.0),
        NcType::UInt => Some(4_294_967_295.0),
        NcType::Int64 => Some(i64::MIN as f64),
        NcType::UInt64 => Some(u64::MAX as f64),
        NcType::Float | NcType::Double => Some(9.969_209_968_386_869e36),
        _ => None,
    }
}
