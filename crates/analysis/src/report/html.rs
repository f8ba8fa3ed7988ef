//! The report as one page, with its style and figures inside.

use super::{Figure, NamedTable, Report, Section};
use crate::text::{counted, escaped, subscripts};

/// More warnings than this are folded away, so that they do not bury the results.
const OPEN_WARNINGS: usize = 6;

pub(super) fn page(report: &Report) -> String {
    let directories = escaped(&report.directories.join(", "));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>klover analysis of {directories}</title>\n<style>\n{}</style>\n</head>\n<body>\n\
         <h1>klover analysis of {directories}</h1>\n",
        include_str!("style.css")
    );
    let filled = |section: &&Section| section.filled_tables().next().is_some() || !section.figures.is_empty();
    let sections: Vec<_> = report.sections.iter().filter(filled).collect();
    let anchor = |section: &Section| section.title.to_lowercase().replace(' ', "-");

    page += "<nav>";
    for section in &sections {
        page += &format!("<a href=\"#{}\">{}</a> ", anchor(section), section.title);
    }
    page += "</nav>\n<dl>\n";
    for (name, value) in &report.facts {
        page += &format!("<dt>{name}</dt><dd>{}</dd>\n", escaped(value));
    }
    page += "</dl>\n";
    page += &warnings(&report.warnings);
    for section in sections {
        page += &format!("<h2 id=\"{}\">{}</h2>\n", anchor(section), section.title);
        page.extend(section.filled_tables().map(table));
        page += "<div class=\"figures\">\n";
        page.extend(section.figures.iter().map(figure));
        page += "</div>\n";
    }
    page + "</body>\n</html>\n"
}

fn warnings(warnings: &[String]) -> String {
    if warnings.is_empty() {
        return String::new();
    }
    let list = |warnings: &[String]| {
        let items: String =
            warnings.iter().map(|warning| format!("<li>{}</li>\n", escaped(warning))).collect();
        format!("<ul>\n{items}</ul>")
    };
    let (open, folded) = warnings.split_at(warnings.len().min(OPEN_WARNINGS));
    let more = match folded.len() {
        0 => String::new(),
        count => format!("<details><summary>{count} more</summary>{}</details>", list(folded)),
    };
    format!("<aside><strong>{}</strong>{}{more}</aside>\n", counted(warnings.len(), "warning"), list(open))
}

fn table(NamedTable { name, caption, shown, .. }: &NamedTable) -> String {
    let caption = subscripts(caption, "<sub>", "</sub>");
    let body: String =
        shown.iter().map(|table| format!("<div class=\"table\">{}</div>\n", table.html())).collect();
    format!("<p>{caption} <a href=\"{name}.csv\">{name}.csv</a></p>\n{body}")
}

fn figure(Figure { name, caption, svg }: &Figure) -> String {
    let caption = subscripts(caption, "<sub>", "</sub>");
    format!("<figure>{svg}<figcaption>{caption} <a href=\"plots/{name}.svg\">SVG</a></figcaption></figure>\n")
}
