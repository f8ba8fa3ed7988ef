//! The report as one page, with its style and figures inside.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Figure, NamedTable, Report, Section};
use crate::text::{counted, html_label, one_line};

/// More warnings than this are folded away, so that they do not bury the results.
const OPEN_WARNINGS: usize = 6;

pub(super) fn page(report: &Report) -> Markup {
    let title = format!("klover analysis of {}", one_line(&report.directories.join(", ")));
    let filled = |section: &&Section| section.filled_tables().next().is_some() || !section.figures.is_empty();
    let sections: Vec<_> = report.sections.iter().filter(filled).collect();
    let anchor = |section: &Section| section.title.to_lowercase().replace(' ', "-");
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { (title) }
                nav { @for section in &sections { a href={ "#" (anchor(section)) } { (section.title) } " " } }
                dl { @for (name, value) in &report.facts { dt { (name) } dd { (one_line(value)) } } }
                @if !report.warnings.is_empty() { (warnings(&report.warnings)) }
                @for section in &sections {
                    h2 id=(anchor(section)) { (section.title) }
                    @for named in section.filled_tables() { (table(named)) }
                    div.figures { @for each in &section.figures { (figure(each)) } }
                }
            }
        }
        "\n"
    }
}

fn warnings(warnings: &[String]) -> Markup {
    let list = |warnings: &[String]| html! { ul { @for warning in warnings { "\n" li { (warning) } } } };
    let (open, folded) = warnings.split_at(warnings.len().min(OPEN_WARNINGS));
    html! {
        aside {
            strong { (counted(warnings.len(), "warning")) }
            (list(open))
            @if !folded.is_empty() { details { summary { (folded.len()) " more" } (list(folded)) } }
        }
    }
}

fn table(NamedTable { name, caption, shown, .. }: &NamedTable) -> Markup {
    html! {
        "\n"
        p { (html_label(caption)) " " a href={ (name) ".csv" } { (name) ".csv" } }
        @for table in shown { div.table { (table.html()) } }
    }
}

fn figure(Figure { name, caption, svg }: &Figure) -> Markup {
    html! {
        figure {
            (svg)
            figcaption { (html_label(caption)) " " a href={ "plots/" (name) ".svg" } { "SVG" } }
        }
    }
}
