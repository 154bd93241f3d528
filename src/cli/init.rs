//! `sensorpick init`.

use std::path::PathBuf;

use anyhow::Result;

use super::terminal;
use crate::report::folder::Staging;
use crate::{Context, Error};

const NAME: &str = "pipeline.yaml";

#[derive(clap::Args)]
pub(super) struct Init {
    /// The folder to write it in, which is made if need be
    #[arg(default_value = ".")]
    dir: PathBuf,

    /// Replace a pipeline.yaml that is already there
    #[arg(long)]
    force: bool,
}

impl Init {
    pub(super) fn execute(self, program: &str) -> Result<()> {
        let path = self.dir.join(NAME);
        if path.symlink_metadata().is_ok() && !self.force {
            return Err(Error::file(&path, None, "it already exists; --force replaces it").into());
        }
        let context = Context::default();
        let mut staging = Staging::new(&self.dir, &context)?;
        staging.add(NAME, include_str!("starter.yaml"))?;
        staging.commit()?;
        let path = path.display();
        terminal::print(&format!("Wrote {path}. Run it with: {program} run {path}\n"))
    }
}
