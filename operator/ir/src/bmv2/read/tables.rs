//! Tables, their own entries, and action profiles.

use super::{Json, Reader, Result, unsigned};
use crate::bmv2::names::Named;
use crate::*;

impl<'j> Reader<'j> {
    pub(super) fn profile(&mut self, name: &'j str, json: &'j Json<'j>) -> Result<()> {
        let selector = Some(json.get("selector")).filter(|it| !it.is_null());
        let selector = selector.map(|it| self.calculation(it)).transpose()?;
        let profile = Profile { name: name.into(), size: json.number_of("max_size")?, selector };
        self.profiles.add(name, self.program.profiles.push(profile))
    }

    pub(super) fn table(&self, name: &str, json: &'j Json<'j>) -> Result<Table> {
        let keys = json.get("key").items().iter().map(|key| self.key(key));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        let actions =
            json.get("action_ids").items().iter().map(|id| self.actions.get(id.number()?));
        let entries = json.get("entries").items().iter().map(|entry| self.entry(&keys, entry));
        let entries = entries.collect::<Result<Vec<_>>>()?;
        let default = json.get("default_entry");
        let profile = Some(json.get("action_profile")).filter(|it| !it.is_null());
        Ok(Table {
            name: name.into(),
            actions: actions.collect::<Result<_>>()?,
            default: (!default.is_null()).then(|| self.call(default)).transpose()?,
            const_default: default.get("action_entry_const").is_true(),
            size: match json.get("entries") {
                Json::Null => json.number_of("max_size")?,
                _ => entries.len() as u32,
            },
            profile: profile.map(|name| self.profiles.get(name.text()?)).transpose()?,
            idle_timeout: json.get("support_timeout").is_true(),
            keys,
            entries,
        })
    }

    fn key(&self, json: &'j Json<'j>) -> Result<Key> {
        let source = match json.get("target") {
            Json::Text(header) => KeySource::Valid(self.headers.get(header)?),
            field => self.source(field)?,
        };
        let name = json.get("name").text().map(String::from).unwrap_or_else(|_| match source {
            KeySource::Field(field) => self.program.field_name(field),
            KeySource::Valid(header) => self.program.headers[header].name.clone(),
        });
        let kind = MatchKind::named(json.text_of("match_type")?)?;
        let mut key = Key { name, source, kind, mask: None };
        if !json.get("mask").is_null() {
            key.mask = Some(self.bits(json.get("mask"), self.program.key_width(&key))?);
        }
        Ok(key)
    }

    /// A short negative constant stands for as many bits as its place has.
    fn bits(&self, json: &Json, width: u32) -> Result<BigUint> {
        self.spend(width as usize / 256)?;
        unsigned(json, width)
    }

    fn entry(&self, keys: &[Key], json: &'j Json<'j>) -> Result<Entry> {
        let given = json.get("match_key").items();
        ensure!(given.len() == keys.len(), "an entry does not have one match for each key");
        let matches = keys.iter().zip(given).map(|(key, json)| {
            let part = |name| match json.get(name) {
                Json::Bool(valid) => Ok(u8::from(*valid).into()),
                value => self.bits(value, self.program.key_width(key)),
            };
            Ok(match key.kind {
                MatchKind::Exact => Match::Exact(part("key")?),
                MatchKind::Lpm => {
                    Match::Lpm { value: part("key")?, length: json.number_of("prefix_length")? }
                }
                MatchKind::Ternary => {
                    let mask = part("mask")?;
                    Match::Ternary(Masked { value: part("key")? & &mask, mask })
                }
                MatchKind::Range => Match::Range { low: part("start")?, high: part("end")? },
            })
        });
        Ok(Entry {
            matches: matches.collect::<Result<_>>()?,
            call: self.call(json.get("action_entry"))?,
            priority: json.get("priority").number().unwrap_or(0),
        })
    }

    fn call(&self, json: &Json) -> Result<Call> {
        let action = self.actions.get(json.number_of("action_id")?)?;
        let Action { name, params, .. } = &self.program.actions[action];
        let args = json.get("action_data").items();
        ensure!(args.len() == params.len(), "`{name}` takes {} arguments", params.len());
        let args = params.iter().zip(args).map(|(param, arg)| self.bits(arg, param.width));
        Ok(Call { action, args: args.collect::<Result<_>>()? })
    }
}
