//! The parts of a page, and the files that it comes to.

use crate::Files;
use crate::figure::{self, Figure};
use crate::markup::{Escaped, prose};

/// The colour and the sign of a headline.
#[derive(Clone, Copy)]
pub enum Tone {
    Good,
    Doubtful,
    Bad,
    Neutral,
}

/// A name and its value.
pub type Fact = (&'static str, String);

pub struct Table {
    pub head: Vec<String>,
    /// The first cell of each row names it.
    pub rows: Vec<Vec<String>>,
}

/// One place on the page, with a menu if it has several views. Menus of one name move together.
pub struct Panel {
    pub menu: &'static str,
    pub views: Vec<Figure>,
}

impl From<Figure> for Panel {
    fn from(figure: Figure) -> Self {
        Self { menu: "", views: vec![figure] }
    }
}

/// A page, built from the top down. Its methods take plain text, never markup.
pub struct Page {
    title: String,
    body: String,
    figures: Vec<(&'static str, String)>,
}

impl Page {
    pub fn new(tone: Tone, headline: &str, summary: &str) -> Self {
        let (class, sign) = match tone {
            Tone::Good => ("good", "✓"),
            Tone::Doubtful => ("doubtful", "!"),
            Tone::Bad => ("bad", "✕"),
            Tone::Neutral => ("neutral", ""),
        };
        let body = format!(
            "<section class=\"verdict {class}\">\n\
             <h1><span aria-hidden=\"true\">{sign}</span>{}</h1>\n<p>{}</p>\n",
            Escaped(headline),
            prose(summary)
        );
        Self { title: headline.to_owned(), body, figures: Vec::new() }
    }

    /// Ends the section before, and starts another.
    pub fn section(&mut self, heading: &str) {
        self.body += &format!("</section>\n<section>\n<h2>{}</h2>\n", Escaped(heading));
    }

    pub fn note(&mut self, text: &str) {
        self.body += &format!("<p class=\"note\">{}</p>\n", prose(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!("<p class=\"warning\"><b>Warning:</b> {}</p>\n", prose(text));
    }

    pub fn facts(&mut self, facts: &[Fact]) {
        self.body += "<dl>\n";
        for (name, value) in facts {
            self.body +=
                &format!("<div><dt>{}</dt><dd>{}</dd></div>\n", Escaped(name), Escaped(value));
        }
        self.body += "</dl>\n";
    }

    pub fn table(&mut self, table: &Table) {
        let row = |cells: &[String], tag: &str| {
            let cell = |text: &String| format!("<{tag}>{}</{tag}>", Escaped(text));
            format!("<tr>{}</tr>\n", cells.iter().map(cell).collect::<String>())
        };
        self.body += &format!(
            "<div class=\"table\" tabindex=\"0\"><table>\n<thead>{}</thead>\n<tbody>\n{}</tbody></table></div>\n",
            row(&table.head, "th"),
            table.rows.iter().map(|cells| row(cells, "td")).collect::<String>()
        );
    }

    /// The controls that move the agents, with the name of each moment that they can show.
    pub fn player(&mut self, moments: &[String]) {
        if let [_, .., end] = moments {
            self.body += &format!(
                include_str!("../assets/player.html"),
                moments = Escaped(&moments.join("|")),
                last = moments.len() - 1,
                end = Escaped(end)
            );
        }
    }

    pub fn panels(&mut self, panels: impl IntoIterator<Item = Panel>) {
        self.body += "<div class=\"panels\">\n";
        panels.into_iter().for_each(|panel| self.panel(&panel));
        self.body += "</div>\n";
    }

    fn panel(&mut self, Panel { menu, views }: &Panel) {
        let Some(first) = views.first() else { return };
        self.body +=
            &format!("<div class=\"panel\"><header><h3>{}</h3><div>", Escaped(&first.title));
        if views.len() > 1 {
            let option = |figure: &Figure| format!("<option>{}</option>", Escaped(&figure.view));
            self.body += &format!(
                "<select aria-label=\"{}\" autocomplete=\"off\">{}</select>",
                Escaped(menu),
                views.iter().map(option).collect::<String>()
            );
        }
        self.body +=
            "<button class=\"save\" title=\"Save this view as SVG\">SVG</button></div></header>\n";
        for (index, figure) in views.iter().enumerate() {
            self.body += &format!(
                "<figure{}>{}<figcaption>{}</figcaption></figure>\n",
                if index == 0 { "" } else { " hidden" },
                figure.inline(),
                prose(&figure.caption())
            );
            self.figures.extend(figure.file.map(|name| (name, figure.standalone())));
        }
        self.body += "</div>\n";
    }

    /// The page and its figures, given every name that a figure of such a page can have.
    pub fn finish(self, possible: &[&'static str]) -> Files {
        let html = format!(
            include_str!("../assets/page.html"),
            title = Escaped(&self.title),
            version = env!("CARGO_PKG_VERSION"),
            figure_style = figure::STYLE,
            page_style = include_str!("../assets/page.css"),
            dark_style = include_str!("../assets/dark.css"),
            body = self.body + "</section>",
            page_script = include_str!("../assets/page.js"),
            player_script = include_str!("../assets/player.js"),
        );
        let mut written = self.figures;
        debug_assert!(written.iter().all(|(name, _)| possible.contains(name)));
        let mut stale = possible.to_vec();
        stale.retain(|name| written.iter().all(|(drawn, _)| drawn != name));
        written.push(("report.html", html));
        Files { written, stale }
    }
}
