//! The flags that say how a log or an export is to be read.

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::Error;
use crate::formats::erp_export::{self, Field};
use crate::formats::production_log::Role;
use crate::formats::sheet::{Content, Notation, Recognised, Sheet};
use crate::model::Per;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a sheet (a column is a title, a number from 1, or '' for none)")]
pub(super) struct SheetFlags {
    #[command(flatten)]
    pub notation: Notation,
    /// What an export's times are for, where their title does not say
    #[arg(long, value_name = "piece|lot", value_parser = per)]
    time_per: Option<Per>,
    /// The order or case
    #[arg(long, value_name = "COLUMN")]
    order_column: Option<String>,
    /// The operation or activity
    #[arg(long, value_name = "COLUMN")]
    operation_column: Option<String>,
    /// The machine, resource or work centre
    #[arg(long, value_name = "COLUMN")]
    machine_column: Option<String>,
    /// How long the work takes; in a log, once named, it counts before start and end
    #[arg(long, value_name = "COLUMN")]
    duration_column: Option<String>,
    /// What the order makes
    #[arg(long, value_name = "COLUMN")]
    product_column: Option<String>,
    /// The order's pieces
    #[arg(long, value_name = "COLUMN")]
    quantity_column: Option<String>,
    /// The order's due date
    #[arg(long, value_name = "COLUMN")]
    due_column: Option<String>,
    /// The order's weight; higher counts more
    #[arg(long, value_name = "COLUMN")]
    priority_column: Option<String>,
    /// An export's setup time
    #[arg(long, value_name = "COLUMN")]
    setup_column: Option<String>,
    /// The operation that an exported order has reached
    #[arg(long, value_name = "COLUMN")]
    current_column: Option<String>,
    /// The pieces that are through that operation, or through the row's own
    #[arg(long, value_name = "COLUMN")]
    done_column: Option<String>,
}

fn per(word: &str) -> Result<Per, String> {
    serde_json::from_value(word.to_lowercase().into()).map_err(|_| "write `piece` or `lot`".into())
}

impl SheetFlags {
    fn columns(&self) -> impl Iterator<Item = (Option<Role>, Field, String)> {
        let all = [
            (Some(Role::Order), Field::Order, &self.order_column),
            (Some(Role::Operation), Field::Operation, &self.operation_column),
            (Some(Role::Machine), Field::Centre, &self.machine_column),
            (Some(Role::Duration), Field::Time, &self.duration_column),
            (Some(Role::Product), Field::Item, &self.product_column),
            (Some(Role::Quantity), Field::Quantity, &self.quantity_column),
            (Some(Role::Due), Field::Due, &self.due_column),
            (Some(Role::Priority), Field::Priority, &self.priority_column),
            (None, Field::Setup, &self.setup_column),
            (None, Field::Current, &self.current_column),
            (None, Field::Done, &self.done_column),
        ];
        all.into_iter().filter_map(|(role, field, name)| Some((role, field, name.clone()?)))
    }

    pub fn log_columns(&self) -> impl Iterator<Item = (Role, String)> {
        self.columns().filter_map(|(role, _, name)| Some((role?, name)))
    }

    pub fn of_export(&self) -> erp_export::Options {
        let columns = self.columns().map(|(_, field, name)| (field, name)).collect();
        erp_export::Options { columns, notation: self.notation, time_per: self.time_per }
    }
}

pub(super) fn read_sheets(
    files: &[PathBuf],
    encoding: Option<&'static Encoding>,
    recognised: Recognised<'_>,
) -> Result<Vec<Sheet>, Error> {
    let mut sheets = Vec::new();
    for file in files {
        sheets.extend(Content::read(file, encoding)?.sheets(file, recognised)?);
    }
    Ok(sheets)
}
