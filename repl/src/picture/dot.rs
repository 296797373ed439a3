//! Graphviz's DOT language.

use std::fmt;

use itertools::Itertools;

use super::{Arrow, Flow, Node, Picture, Role};

pub(super) struct Dot<'a>(pub &'a Picture);

/// Within quotes, Graphviz gives a meaning to backslashes and to HTML's entities.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

impl fmt::Display for Dot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Picture { title, flow, nodes, arrows, captions, .. } = self.0;
        let direction = match flow {
            Flow::Up => "BT",
            Flow::Down => "TB",
            Flow::Right => "LR",
        };
        let caption = [title].into_iter().chain(captions).map(|line| escape(line) + "\\l").join("");
        writeln!(f, "digraph {{")?;
        writeln!(
            f,
            r#"  graph [rankdir={direction}, fontname="monospace", labeljust=l, label="{caption}"];"#
        )?;
        writeln!(f, r#"  node [shape=box, style="rounded,filled", fontname="monospace"];"#)?;
        writeln!(f, r#"  edge [fontname="monospace"];"#)?;
        for (number, Node { text, remark, role }) in nodes.iter().enumerate() {
            let (text, (inside, border)) =
                ([text].into_iter().chain(remark).map(|it| escape(it)).join("\\n"), role.colours());
            let style =
                if *role == Role::Folded { r#", style="rounded,filled,dashed""# } else { "" };
            writeln!(
                f,
                r#"  n{number} [label="{text}", fillcolor="{inside}", color="{border}"{style}];"#
            )?;
        }
        for Arrow { from, to, text, is_dashed } in arrows {
            let text = text.iter().map(|it| format!(r#"label="{}""#, escape(it)));
            match text.chain(is_dashed.then(|| "style=dashed".to_owned())).join(", ").as_str() {
                "" => writeln!(f, "  n{} -> n{};", from.0, to.0)?,
                attributes => writeln!(f, "  n{} -> n{} [{attributes}];", from.0, to.0)?,
            }
        }
        writeln!(f, "}}")
    }
}
