//! One HTML file that needs nothing else.

use std::fmt;

use super::chart::Chart;
use super::markup::Text;

/// A report, built from top to bottom. It displays as HTML, in which all that it is given is text.
#[derive(Debug)]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        let title = Text(title).to_string();
        let body = format!("<h1>{title}</h1>\n");
        Self { title, body }
    }

    fn element(&mut self, tag: &str, text: &str) {
        self.markup(format_args!("<{tag}>{}</{tag}>\n", Text(text)));
    }

    pub(super) fn markup(&mut self, html: impl fmt::Display) {
        self.body += &html.to_string();
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    /// Adds a command or a file's text.
    pub fn listing(&mut self, text: &str) {
        self.markup("<pre>");
        for line in text.lines() {
            self.markup(format_args!("{}\n", Text(line)));
        }
        self.markup("</pre>\n");
    }

    /// Adds a row of headline figures, each with its caption.
    pub fn figures(&mut self, figures: &[(String, &str)]) {
        self.markup("<div class=\"figures\">");
        for (figure, caption) in figures {
            self.markup("<div>");
            self.element("b", figure);
            self.element("span", caption);
            self.markup("</div>");
        }
        self.markup("</div>\n");
    }

    /// Adds a chart, in two layouts of which the style sheet shows one.
    pub fn chart(&mut self, chart: &Chart) {
        self.markup(format_args!("<figure class=wide>{chart}</figure>\n"));
        self.markup(format_args!("<figure class=narrow>{}</figure>\n", chart.narrow()));
    }

    /// Adds a table whose first `labels` columns are names and whose others are numbers.
    pub fn table(&mut self, labels: usize, header: &[&str], rows: &[Vec<String>]) {
        self.markup("<figure><table>");
        self.row("th", labels, header.iter().copied());
        for row in rows {
            self.row("td", labels, row.iter().map(String::as_str));
        }
        self.markup("</table></figure>\n");
    }

    fn row<'a>(&mut self, tag: &str, labels: usize, cells: impl Iterator<Item = &'a str>) {
        self.markup("<tr>");
        for (column, cell) in cells.enumerate() {
            let class = if column < labels { " class=name" } else { "" };
            self.markup(format_args!("<{tag}{class}>{}</{tag}>", Text(cell)));
        }
        self.markup("</tr>\n");
    }
}

impl fmt::Display for Page {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { title, body }, style) = (self, include_str!("page.css"));
        let version = env!("CARGO_PKG_VERSION");
        writeln!(
            out,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
<main>
{body}<footer>rescu {version}</footer>
</main>
</html>"#
        )
    }
}
