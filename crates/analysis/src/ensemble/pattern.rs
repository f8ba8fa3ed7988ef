//! The user's own rule for the replica and the configuration number in a path.

use std::collections::HashMap;
use std::str::FromStr;

use regex_lite::Regex;

use super::names::{Position, Reading};
use crate::{Configuration, Error};

/// A regular expression with the group `number` and, unless there is one chain, the group `replica`.
#[derive(Clone, Debug)]
pub struct FilePattern(Regex);

impl PartialEq for FilePattern {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl FromStr for FilePattern {
    /// What is wrong with the pattern.
    type Err = String;

    fn from_str(pattern: &str) -> Result<Self, String> {
        let refuse = |cause: String| format!("{cause}; an example is '{}'", Self::EXAMPLE);
        let regex = Regex::new(pattern)
            .map_err(|cause| refuse(format!("'{pattern}' is no regular expression: {cause}")))?;
        let groups: Vec<_> = regex.capture_names().flatten().collect();
        if let Some(unknown) = groups.iter().find(|group| !["number", "replica"].contains(group)) {
            return Err(refuse(format!(
                "'{pattern}' has a group '{unknown}', which is neither number nor replica"
            )));
        }
        if !groups.contains(&"number") {
            return Err(refuse(format!(
                "'{pattern}' has no group (?<number>…) for the configuration number"
            )));
        }
        Ok(Self(regex))
    }
}

impl FilePattern {
    pub(crate) const EXAMPLE: &str = r"conf\.(?<number>\d+)\.(?<replica>\w+)$";

    /// The position of each of an ensemble's configurations. No two may have the same.
    pub(super) fn read(&self, members: &[&Configuration]) -> Result<Reading, Error> {
        let refuse = |cause| Error::Setting { key: "file_pattern", cause: format!("'{}' {cause}", self.0) };
        let mut positions = Vec::new();
        let mut holders = HashMap::new();
        for member in members {
            let file = &member.file;
            if !member.has_file() {
                positions.push(Position { replica: member.origin.clone(), number: None });
                continue;
            }
            let groups = self.0.captures(file).ok_or_else(|| refuse(format!("does not match {file}")))?;
            let group = |name| groups.name(name).map_or("", |found| found.as_str());
            let number = group("number").parse().map_err(|_| {
                refuse(format!("finds '{}' in {file}, which is no configuration number", group("number")))
            })?;
            let position = Position { replica: group("replica").into(), number: Some(number) };
            if let Some(other) = holders.insert(position.clone(), file).filter(|&other| other != file) {
                return Err(refuse(format!(
                    "gives {other} and {file}, which hold different fields, the same replica and number"
                )));
            }
            positions.push(position);
        }
        Ok(Reading { positions, ambiguity: None })
    }
}
