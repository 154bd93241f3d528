//! Lays a chart out and draws it as SVG.

use std::error::Error;

use minijinja::HtmlEscape;
use ndarray::Array2;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colour::{FAINT, GREY, INK};
use super::{Chart, ColourScale, Heat, Layer, Mark, Point, Raster, Shape, WIDTH};

/// Plotters rounds to whole units, so curves are smooth only if a unit is a part of a pixel.
const UNITS_PER_PIXEL: f64 = 8.0;
const FONT_SIZE: f64 = 13.0;
const CHARACTER_WIDTH: f64 = 7.4;
const LINE_HEIGHT: f64 = 20.0;
const TALLEST_FRAME: f64 = 470.0;
const AXIS_HEIGHT: f64 = 44.0;
const TOP_MARGIN: f64 = 12.0;
const KEY_WIDTH: f64 = 28.0;
const BAR_THICKNESS: f64 = 11.0;
const SMALLEST_MARK: f64 = 1.1;
/// Between the data and the frame, so that the widest mark stays clear of that.
const MARK_ROOM: f64 = 9.0;
const LONGEST_LABEL: usize = 60;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, Box<dyn Error>>;

/// The rectangle between the axes, in pixels.
#[derive(Clone, Copy)]
struct Frame {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Frame {
    fn right(self) -> f64 {
        self.left + self.width
    }

    fn bottom(self) -> f64 {
        self.top + self.height
    }

    fn inset(self, room: f64) -> Self {
        let Self { left, top, width, height } = self;
        Self {
            left: left + room,
            top: top + room,
            width: width - 2.0 * room,
            height: height - 2.0 * room,
        }
    }
}

impl Chart {
    /// The chart as an SVG element that stands alone or within a page.
    pub fn to_svg(&self, title: &str) -> Drawn<String> {
        let frame = self.frame();
        let bar_room = if self.has_bar_below() { BAR_THICKNESS + AXIS_HEIGHT } else { 0.0 };
        let legend_top = frame.bottom() + AXIS_HEIGHT + bar_room;
        let keys = self.legend(legend_top + LINE_HEIGHT * 0.7);
        let bottom = keys.last().map_or(legend_top, |(_, at)| at.1 + 8.0);
        let height = (bottom + 4.0).ceil();

        let mut images = String::new();
        let mut drawing = String::new();
        {
            let size = (units(WIDTH) as u32, units(height) as u32);
            let canvas = SVGBackend::with_string(&mut drawing, size).into_drawing_area();
            self.draw_axes(&canvas, frame)?;
            if let Some((heat, scale)) = &self.heat {
                images += &self.draw_heat(&canvas, frame, heat, scale)?;
                let draw_bar = if self.has_bar_below() { draw_bar_below } else { draw_bar_beside };
                images += &draw_bar(&canvas, frame, scale)?;
            }
            for outline in &self.outlines {
                let points = Vec::from_iter(outline.iter().map(|&point| self.place(frame, point)));
                draw_line(&canvas, &points, stroke(INK, 0.6))?;
            }
            for layer in &self.layers {
                let points = layer.shape.points().iter().map(|&point| self.place(frame, point));
                draw_layer(&canvas, layer, &points.collect::<Vec<_>>())?;
            }
            for (layer, at) in keys {
                draw_key(&canvas, layer, at)?;
            }
            canvas.present()?;
        }
        // Plotters can give its root neither a title nor an image, so the root is replaced.
        let (_, elements) = drawing.split_once('\n').ok_or("the drawing is empty")?;
        // Attributes at their defaults take half of the bytes of a mark.
        let defaults = [r#" opacity="1""#, r#" stroke="none""#, r#" stroke-width="1""#];
        let elements =
            defaults.iter().fold(elements.to_owned(), |text, unused| text.replace(unused, ""));
        Ok(format!(
            include_str!("../templates/figure.svg"),
            width = WIDTH,
            height = height,
            view_width = units(WIDTH),
            view_height = units(height),
            title = HtmlEscape(title),
            images = images,
            elements = elements.trim_end().trim_end_matches("</svg>"),
        ))
    }

    /// A wide map needs the chart's whole width.
    fn has_bar_below(&self) -> bool {
        self.heat.is_some() && self.aspect < 0.6
    }

    fn frame(&self) -> Frame {
        let labels = |characters: usize| CHARACTER_WIDTH * characters as f64;
        let left = LINE_HEIGHT + 14.0 + labels(self.y.longest_label(10));
        let right = match &self.heat {
            Some((_, scale)) if !self.has_bar_below() => {
                LINE_HEIGHT + 34.0 + labels(scale.axis.longest_label(5))
            }
            _ => 6.0 + labels(self.x.longest_label(8)) / 2.0,
        };
        let room = WIDTH - left - right;
        let width = room.min(TALLEST_FRAME / self.aspect).round();
        let left = (left + (room - width) / 2.0).round();
        Frame { left, top: TOP_MARGIN, width, height: (width * self.aspect).round() }
    }

    /// Where each labelled layer's key goes, in rows that start at `top`.
    fn legend(&self, top: f64) -> Vec<(&Layer, Point)> {
        let mut rows: Vec<(f64, Vec<(&Layer, f64)>)> = Vec::new();
        for layer in self.layers.iter().filter(|layer| !layer.label.is_empty()) {
            let characters = shortened(&layer.label).chars().count();
            let width = KEY_WIDTH + 14.0 + 0.9 * CHARACTER_WIDTH * characters as f64;
            match rows.last_mut().filter(|(used, _)| used + width <= WIDTH) {
                Some((used, keys)) => {
                    keys.push((layer, *used));
                    *used += width;
                }
                None => rows.push((width, vec![(layer, 0.0)])),
            }
        }
        let centred = rows.into_iter().enumerate().flat_map(|(row, (used, keys))| {
            let (left, y) = ((WIDTH - used) / 2.0 + 7.0, top + LINE_HEIGHT * row as f64);
            keys.into_iter().map(move |(layer, offset)| (layer, (left + offset, y)))
        });
        centred.collect()
    }

    /// The part of the `frame` that the axes' own ranges take.
    fn data_area(&self, frame: Frame) -> Frame {
        let has_pins = self.layers.iter().any(|layer| matches!(layer.shape, Shape::Pins(..)));
        frame.inset(if has_pins || self.heat.is_some() { MARK_ROOM } else { 0.0 })
    }

    fn place(&self, frame: Frame, (x, y): Point) -> Point {
        let frame = self.data_area(frame);
        let (across, up) = (self.x.share(x).clamp(0.0, 1.0), self.y.share(y).clamp(0.0, 1.0));
        (frame.left + across * frame.width, frame.bottom() - up * frame.height)
    }

    fn draw_axes(&self, canvas: &Canvas<'_>, frame: Frame) -> Drawn {
        let y_labels = (frame.height / 38.0).clamp(2.0, 10.0) as usize;
        let label_room =
            14.0 + LINE_HEIGHT + CHARACTER_WIDTH * self.y.longest_label(y_labels) as f64;
        let label_room = label_room.min(frame.left);
        let x_spacing = (CHARACTER_WIDTH * self.x.longest_label(8) as f64 + 14.0).max(46.0);
        let area = canvas.clone().shrink(
            to_units((frame.left - label_room, frame.top)),
            to_units((label_room + frame.width, frame.height + AXIS_HEIGHT)),
        );
        let data = self.data_area(frame);
        let [x, y] = [(&self.x, data.width), (&self.y, data.height)]
            .map(|(axis, length)| axis.clone().padded((data.left - frame.left) / length));
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(units(AXIS_HEIGHT))
            .y_label_area_size(units(label_room))
            .build_cartesian_2d(x, y)?;
        let grid = if self.heat.is_some() { TRANSPARENT } else { FAINT.into() };
        chart
            .configure_mesh()
            .x_labels((frame.width / x_spacing) as usize)
            .y_labels(y_labels)
            .x_desc(shortened(&self.x.label))
            .y_desc(shortened(&self.y.label))
            .label_style(font())
            .axis_desc_style(font())
            .axis_style(stroke(GREY, 1.0))
            .bold_line_style(grid.stroke_width(units(1.0) as u32))
            .set_all_tick_mark_size(units(4.0))
            .draw()?;
        Ok(())
    }

    /// Draws discs, or returns the element for an image.
    fn draw_heat(
        &self,
        canvas: &Canvas<'_>,
        frame: Frame,
        heat: &Heat,
        scale: &ColourScale,
    ) -> Drawn<String> {
        let RGBColor(red, green, blue) = scale.ground;
        let ground = format!("<rect {} fill=\"rgb({red},{green},{blue})\"/>\n", placement(frame));
        match heat {
            Heat::Image(raster) => Ok(ground + &image(raster, scale, self.data_area(frame))?),
            Heat::Discs(discs) => {
                let radius = (75.0 / (discs.len() as f64).sqrt()).clamp(3.0, 7.5);
                for &(point, value) in discs.iter().filter(|(_, value)| value.is_finite()) {
                    let at = self.place(frame, point);
                    // The rim shows a disc whose colour is that of the ground.
                    draw_mark(canvas, at, Mark::Circle, radius + 0.5, GREY)?;
                    draw_mark(canvas, at, Mark::Circle, radius, scale.of(value))?;
                }
                Ok(ground)
            }
        }
    }
}

/// Draws the labels of the colour bar, and returns the element for its image.
fn draw_bar_beside(canvas: &Canvas<'_>, frame: Frame, scale: &ColourScale) -> Drawn<String> {
    let bar = Frame { left: frame.right() + 12.0, width: BAR_THICKNESS, ..frame };
    let text = |across| font().pos(Pos::new(across, VPos::Center));
    for tick in scale.axis.ticks(5) {
        let y = bar.bottom() - scale.axis.share(tick) * bar.height;
        draw_line(canvas, &[(bar.right(), y), (bar.right() + 3.0, y)], stroke(GREY, 1.0))?;
        let at = to_units((bar.right() + 6.0, y));
        canvas.draw_text(&scale.axis.tick_label(tick), &text(HPos::Left), at)?;
    }
    let across = bar.right() + 18.0 + CHARACTER_WIDTH * scale.axis.longest_label(5) as f64;
    let upright = text(HPos::Center).transform(FontTransform::Rotate270);
    let at = to_units((across, bar.top + bar.height / 2.0));
    canvas.draw_text(&shortened(&scale.axis.label), &upright, at)?;
    let ramp = Array2::from_shape_fn((255, 1), |(row, _)| scale.axis.at(1.0 - row as f64 / 254.0));
    image(&Raster(ramp), scale, bar)
}

/// As [`draw_bar_beside`], lying under the x axis.
fn draw_bar_below(canvas: &Canvas<'_>, frame: Frame, scale: &ColourScale) -> Drawn<String> {
    let (left, top) = (frame.left + 0.15 * frame.width, frame.bottom() + AXIS_HEIGHT + 4.0);
    let bar = Frame { left, top, width: 0.7 * frame.width, height: BAR_THICKNESS };
    let text = font().pos(Pos::new(HPos::Center, VPos::Top));
    for tick in scale.axis.ticks(5) {
        let x = bar.left + scale.axis.share(tick) * bar.width;
        draw_line(canvas, &[(x, bar.bottom()), (x, bar.bottom() + 3.0)], stroke(GREY, 1.0))?;
        canvas.draw_text(&scale.axis.tick_label(tick), &text, to_units((x, bar.bottom() + 6.0)))?;
    }
    let at = to_units((bar.left + bar.width / 2.0, bar.bottom() + LINE_HEIGHT + 4.0));
    canvas.draw_text(&shortened(&scale.axis.label), &text, at)?;
    let ramp = Array2::from_shape_fn((1, 255), |(_, column)| scale.axis.at(column as f64 / 254.0));
    image(&Raster(ramp), scale, bar)
}

/// Draws `layer` at `points`, which are in pixels.
fn draw_layer(canvas: &Canvas<'_>, layer: &Layer, points: &[Point]) -> Drawn {
    let is_shown = |point: &Point| point.0.is_finite() && point.1.is_finite();
    let shown = || points.iter().copied().filter(is_shown);
    let path = || shown().map(to_units).collect::<Vec<_>>();
    // Marks shrink as they crowd.
    let radius = (42.0 / (layer.shape.points().len() as f64).sqrt()).clamp(SMALLEST_MARK, 4.0);
    let line = stroke(layer.colour, 1.6);
    match layer.shape {
        Shape::Area(_) => canvas.draw(&Polygon::new(path(), layer.colour.mix(0.55)))?,
        Shape::Dashes(_) => {
            let dashes = DashedPathElement::new(path(), units(6.0), units(4.0), line);
            canvas.draw(&dashes)?;
        }
        Shape::Line(_) | Shape::Series(..) => {
            for stretch in points.split(|point| !is_shown(point)) {
                draw_line(canvas, stretch, line)?;
            }
        }
        Shape::Marks(..) | Shape::Pins(..) => {}
    }
    for at in shown() {
        match layer.shape {
            Shape::Series(_, mark) => draw_mark(canvas, at, mark, 0.75 * radius, layer.colour)?,
            Shape::Pins(_, mark) if radius > SMALLEST_MARK => {
                draw_mark(canvas, at, mark, 1.15 * radius + 0.3, INK)?;
                draw_mark(canvas, at, mark, 0.8 * radius, layer.colour)?;
            }
            // The smallest pins would be all edge.
            Shape::Marks(_, mark) | Shape::Pins(_, mark) => {
                draw_mark(canvas, at, mark, radius, layer.colour)?
            }
            _ => break,
        }
    }
    Ok(())
}

fn draw_key(canvas: &Canvas<'_>, layer: &Layer, (x, y): Point) -> Drawn {
    let (start, middle, end) = (x, x + KEY_WIDTH / 2.0 - 3.0, x + KEY_WIDTH - 6.0);
    // A shape of its own, so that the key's mark is at full size however crowded the layer is.
    let sample = |shape| Layer { label: String::new(), colour: layer.colour, shape };
    match layer.shape {
        Shape::Area(_) => {
            let corners = [(start, y - 5.0), (end, y - 5.0), (end, y + 5.0), (start, y + 5.0)];
            draw_layer(canvas, layer, &corners)?;
        }
        Shape::Line(_) | Shape::Dashes(_) => draw_layer(canvas, layer, &[(start, y), (end, y)])?,
        Shape::Series(_, mark) => {
            draw_line(canvas, &[(start, y), (end, y)], stroke(layer.colour, 1.6))?;
            draw_mark(canvas, (middle, y), mark, 3.5, layer.colour)?;
        }
        Shape::Marks(_, mark) => draw_mark(canvas, (middle, y), mark, 4.0, layer.colour)?,
        Shape::Pins(_, mark) => {
            draw_layer(canvas, &sample(Shape::Pins(Vec::new(), mark)), &[(middle, y)])?;
        }
    }
    let style = font().pos(Pos::new(HPos::Left, VPos::Center));
    Ok(canvas.draw_text(&shortened(&layer.label), &style, to_units((x + KEY_WIDTH, y)))?)
}

fn draw_line(canvas: &Canvas<'_>, points: &[Point], style: ShapeStyle) -> Drawn {
    let path: Vec<_> = points.iter().copied().map(to_units).collect();
    Ok(canvas.draw(&PathElement::new(path, style))?)
}

fn draw_mark(canvas: &Canvas<'_>, at: Point, mark: Mark, radius: f64, colour: RGBColor) -> Drawn {
    let corners: &[Point] = match mark {
        Mark::Circle => {
            return Ok(canvas.draw(&Circle::new(to_units(at), units(radius), colour.filled()))?);
        }
        Mark::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
        Mark::Triangle => &[(0.0, -1.4), (1.2, 0.7), (-1.2, 0.7)],
        Mark::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
    };
    let outline = corners.iter().map(|(x, y)| to_units((at.0 + radius * x, at.1 + radius * y)));
    Ok(canvas.draw(&Polygon::new(outline.collect::<Vec<_>>(), colour))?)
}

fn image(raster: &Raster, scale: &ColourScale, frame: Frame) -> Drawn<String> {
    Ok(format!(
        "<image {} preserveAspectRatio=\"none\" style=\"image-rendering:pixelated\" xlink:href=\"{}\"/>\n",
        placement(frame),
        raster.data_address(scale)?
    ))
}

fn placement(frame: Frame) -> String {
    let [x, y, width, height] = [frame.left, frame.top, frame.width, frame.height].map(units);
    format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#)
}

/// A label that fits on one line, without the characters that XML forbids.
fn shortened(label: &str) -> String {
    let is_allowed =
        |character: &char| !character.is_control() && !matches!(character, '\u{fffe}' | '\u{ffff}');
    let mut characters = label.chars().filter(is_allowed);
    let start: String = characters.by_ref().take(LONGEST_LABEL).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

fn font() -> TextStyle<'static> {
    // The SVG back end divides every font size by this.
    const SHRINKAGE: f64 = 1.24;
    ("Helvetica,Arial,sans-serif", FONT_SIZE * UNITS_PER_PIXEL * SHRINKAGE).into_font().color(&INK)
}

fn stroke(colour: RGBColor, width: f64) -> ShapeStyle {
    colour.stroke_width(units(width) as u32)
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn to_units((x, y): Point) -> (i32, i32) {
    (units(x), units(y))
}
