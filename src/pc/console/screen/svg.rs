//! The screen as a picture.

use super::{Cell, Screen};

const CELL_WIDTH: usize = 9;
const CELL_HEIGHT: usize = 18;
const BASELINE: usize = 14;
const FONT: &str = r#"font-family="'DejaVu Sans Mono',Menlo,Consolas,monospace" font-size="15""#;

/// The VGA's default colours.
const COLOURS: [&str; 16] = [
    "#000", "#00a", "#0a0", "#0aa", "#a00", "#a0a", "#a50", "#aaa", //
    "#555", "#55f", "#5f5", "#5ff", "#f55", "#f5f", "#ff5", "#fff",
];

impl Screen {
    /// An SVG image, in which the text stays text.
    pub fn svg(&self) -> String {
        let (width, height) =
            (usize::from(self.columns) * CELL_WIDTH, usize::from(self.rows()) * CELL_HEIGHT);
        let mut backgrounds =
            format!("<rect width=\"{width}\" height=\"{height}\" fill=\"{}\"/>\n", COLOURS[0]);
        let mut texts = String::new();
        for (row, line) in self.lines().enumerate() {
            let mut column = 0;
            for run in line.chunk_by(|a, b| a.attribute == b.attribute) {
                backgrounds.extend(self.background(run, column, row));
                texts.extend(self.foreground(run, column, row));
                column += run.len();
            }
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n<g shape-rendering=\"crispEdges\">\n{backgrounds}</g>\n\
             <g {FONT} style=\"white-space:pre\">\n{texts}</g>\n</svg>\n"
        )
    }

    fn background(&self, run: &[Cell], column: usize, row: usize) -> Option<String> {
        let colour = usize::from(run[0].attribute.background(self.blinks));
        let (x, y, width) = (column * CELL_WIDTH, row * CELL_HEIGHT, run.len() * CELL_WIDTH);
        let fill = COLOURS[colour];
        (colour != 0).then(|| {
            format!(
                "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{CELL_HEIGHT}\" fill=\"{fill}\"/>\n"
            )
        })
    }

    fn foreground(&self, run: &[Cell], column: usize, row: usize) -> Option<String> {
        let glyphs = self.glyphs(run);
        let text = glyphs.trim_matches(' ');
        let indent = glyphs.find(|c| c != ' ')?;
        let (x, y) = ((column + indent) * CELL_WIDTH, row * CELL_HEIGHT + BASELINE);
        let width = text.chars().count() * CELL_WIDTH;
        let fill = COLOURS[usize::from(run[0].attribute.foreground())];
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        Some(format!(
            "<text x=\"{x}\" y=\"{y}\" textLength=\"{width}\" fill=\"{fill}\" xml:space=\"preserve\">{text}</text>\n"
        ))
    }
}
