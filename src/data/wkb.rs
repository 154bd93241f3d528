//! Well-known binary, in which GeoPackage and GeoParquet keep geometries.
//!
//! No count in it is trusted before its items have been read, so a damaged one cannot claim memory.

use super::features::Geometry;

const MAX_DEPTH: usize = 16;

/// The points, lines and polygons in `bytes`, or why they cannot be read.
pub(super) fn parse(bytes: &[u8]) -> Result<Vec<Geometry>, String> {
    let mut parts = Vec::new();
    Reader { bytes, is_little_endian: true }.geometry(&mut parts, 0)?;
    Ok(parts)
}

struct Reader<'a> {
    bytes: &'a [u8],
    is_little_endian: bool,
}

impl Reader<'_> {
    fn geometry(&mut self, parts: &mut Vec<Geometry>, depth: usize) -> Result<(), String> {
        self.is_little_endian = self.take::<1>()? == [1];
        let code = self.count()?;
        // ISO adds thousands for z and m, and PostGIS sets the highest bits.
        let (flags, thousands, kind) = (code >> 29, (code & 0xffff) / 1000, (code & 0xffff) % 1000);
        let (has_z, has_m) =
            (flags & 4 != 0 || thousands % 2 == 1, flags & 2 != 0 || thousands >= 2);
        if flags & 1 != 0 {
            self.count()?;
        }
        let point = |reader: &mut Self| {
            let (x, y) = (reader.number()?, reader.number()?);
            let z = if has_z { reader.number()? } else { f64::NAN };
            has_m.then(|| reader.number()).transpose().map(|_| [x, y, z])
        };
        let ring = |reader: &mut Self| {
            (0..reader.count()?)
                .map(|_| point(reader).map(|[x, y, _]| [x, y]))
                .collect::<Result<Vec<_>, _>>()
        };
        match kind {
            1 => parts.push(Geometry::Point(point(self)?)),
            2 => parts.push(ring(self).map(|_| Geometry::Line)?),
            3 => parts.push(Geometry::Polygon(
                (0..self.count()?).map(|_| ring(self)).collect::<Result<_, _>>()?,
            )),
            4..=7 if depth < MAX_DEPTH => {
                (0..self.count()?).try_for_each(|_| self.geometry(parts, depth + 1))?
            }
            8..=14 => {
                return Err(
                    "has curves; make them straight, as `ogr2ogr -nlt CONVERT_TO_LINEAR` does"
                        .to_owned(),
                );
            }
            _ => return Err(format!("has a geometry of the unknown type {code}")),
        }
        Ok(())
    }

    fn count(&mut self) -> Result<u32, String> {
        self.take().map(u32::from_le_bytes)
    }

    fn number(&mut self) -> Result<f64, String> {
        self.take().map(f64::from_le_bytes)
    }

    /// The next bytes, with the least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (&(mut taken), rest) =
            self.bytes.split_first_chunk().ok_or("has a geometry that is cut short")?;
        self.bytes = rest;
        if !self.is_little_endian {
            taken.reverse();
        }
        Ok(taken)
    }
}
