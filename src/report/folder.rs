//! Writing a set of files so that a folder holds either all of them or none.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Context, Error, Result};

/// Lists the files of the last run with their checksums. It is how a later run tells its own stale
/// files, which it removes, from files that somebody else wrote or changed.
const MANIFEST: &str = "sensorpick.manifest";

/// Files on their way into a folder. Dropping it before they are moved in removes them.
pub(crate) struct Staging<'a> {
    folder: PathBuf,
    /// Within `folder`, so that moving a file out of it is an atomic rename.
    scratch: TempDir,
    names: Vec<String>,
    context: &'a Context,
}

impl<'a> Staging<'a> {
    pub(crate) fn new(folder: &Path, context: &'a Context) -> Result<Self> {
        let scratch = fs::create_dir_all(folder)
            .and_then(|()| tempfile::Builder::new().prefix(".sensorpick-").tempdir_in(folder))
            .map_err(cannot_write(folder))?;
        Ok(Self { folder: folder.to_owned(), scratch, names: Vec::new(), context })
    }

    /// Stages the file `name`, whose content `write` gives.
    pub(crate) fn add_with(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let written = File::create(self.staged(name)).and_then(|file| {
            let mut writer = BufWriter::new(Cancellable { file, context: self.context });
            write(&mut writer)?;
            writer.flush()?;
            // Some file systems report a full disk only here.
            writer.get_ref().file.sync_all()
        });
        self.context.checkpoint("writing", 0, 0)?;
        written.map_err(cannot_write(&self.folder.join(name)))?;
        self.names.push(name.to_owned());
        Ok(())
    }

    pub(crate) fn add(&mut self, name: &str, content: &str) -> Result<()> {
        self.add_with(name, |file| file.write_all(content.as_bytes()))
    }

    /// Moves the staged files into the folder, and returns their paths.
    #[cfg(any(feature = "cli", test))]
    pub(crate) fn commit(self) -> Result<Vec<PathBuf>> {
        self.swap(&[], &BTreeMap::new())?;
        Ok(self.paths())
    }

    /// Moves the staged files in, and removes what is left of the set that was last written this
    /// way, but for `inputs`. A file that somebody else wrote or changed is never lost.
    pub(crate) fn replace_earlier(mut self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let paths = self.paths();
        let (mut sums, mut stale) = (BTreeMap::new(), Vec::new());
        for (name, sum) in manifest(&self.folder) {
            let path = self.folder.join(&name);
            if self.names.contains(&name) || !path.is_file() {
                continue;
            } else if inputs.iter().any(|input| is_same_file(input, &path)) {
                sums.insert(name, sum);
            } else if is_untouched(&self.folder, &name) {
                stale.push(name);
            } else {
                let why = "is from an earlier run; it was kept because it has been changed since";
                self.context.warn(format!("{} {why}", path.display()));
            }
        }
        for (name, path) in self.names.iter().zip(&paths) {
            sums.insert(name.clone(), checksum(&self.staged(name)).map_err(cannot_write(path))?);
        }
        let rescued = self.names.iter().filter_map(|name| Some((name.clone(), self.refuge(name)?)));
        let rescued: BTreeMap<_, _> = rescued.collect();
        self.add(
            MANIFEST,
            &sums.iter().map(|(name, sum)| format!("{sum} {name}\n")).collect::<String>(),
        )?;
        self.swap(&stale, &rescued)?;
        for (name, refuge) in rescued {
            let why = "was not as sensorpick had written it, so it was kept as";
            self.context.warn(format!(
                "{} {why} {}",
                self.folder.join(name).display(),
                refuge.display()
            ));
        }
        Ok(paths)
    }

    /// A free name for a file that is in the way of `name` and is not ours, such as a sensors.csv
    /// that readings have been typed into.
    fn refuge(&self, name: &str) -> Option<PathBuf> {
        if !self.folder.join(name).is_file() || is_untouched(&self.folder, name) {
            return None;
        }
        (1..)
            .map(|number| self.folder.join(format!("kept-{number}-{name}")))
            .find(|path| !path.exists())
    }

    /// Sets the old files aside and moves the new ones in. If a step fails, all are undone.
    fn swap(&self, stale: &[String], rescued: &BTreeMap<String, PathBuf>) -> Result<()> {
        let mut moves = Vec::new();
        for name in self.names.iter().chain(stale) {
            let path = self.folder.join(name);
            if path.is_dir() {
                return Err(cannot_write(&path)(io::ErrorKind::IsADirectory.into()));
            } else if path.symlink_metadata().is_ok() {
                let discarded = || self.staged(&format!("{name}.old"));
                moves.push((name, path, rescued.get(name).cloned().unwrap_or_else(discarded)));
            }
        }
        moves.extend(
            self.names.iter().map(|name| (name, self.staged(name), self.folder.join(name))),
        );
        for (done, (name, from, to)) in moves.iter().enumerate() {
            if let Err(cause) = fs::rename(from, to) {
                for (_, from, to) in moves[..done].iter().rev() {
                    // The first failure is the one to report.
                    fs::rename(to, from).ok();
                }
                return Err(cannot_write(&self.folder.join(name))(cause));
            }
        }
        Ok(())
    }

    fn staged(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    fn paths(&self) -> Vec<PathBuf> {
        self.names.iter().map(|name| self.folder.join(name)).collect()
    }
}

/// A file that stops taking bytes once the work is cancelled.
struct Cancellable<'a> {
    file: File,
    context: &'a Context,
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.context.checkpoint("writing", 0, 0).map_err(io::Error::other)?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Checks, before any long work and without leaving a trace, that `folder` can take files.
#[cfg(feature = "cli")]
pub(crate) fn ensure_writable(folder: &Path) -> Result<()> {
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    if !nearest.is_dir() {
        return Err(cannot_write(folder)(io::ErrorKind::NotADirectory.into()));
    }
    tempfile::tempfile_in(nearest).map(drop).map_err(cannot_write(folder))
}

/// Whether the file `name` in `folder` is just as the last run wrote it.
pub(crate) fn is_untouched(folder: &Path, name: &str) -> bool {
    let found = checksum(&folder.join(name));
    manifest(folder).get(name).is_some_and(|sum| found.is_ok_and(|found| found == *sum))
}

pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}

/// The checksum of each file that the folder's manifest lists. Only plain names count, so that no
/// manifest can reach outside its folder.
fn manifest(folder: &Path) -> BTreeMap<String, String> {
    let text = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    text.lines()
        .filter_map(|line| line.split_once(' '))
        .filter(|(_, name)| Path::new(name).file_name().is_some_and(|plain| plain == *name))
        .map(|(sum, name)| (name.to_owned(), sum.to_owned()))
        .collect()
}

fn checksum(path: &Path) -> io::Result<String> {
    Ok(format!("{:08x}", crc32fast::hash(&fs::read(path)?)))
}

fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Write { path: path.to_owned(), cause }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    fn stage<'a>(folder: &Path, context: &'a Context, names: &[&str], text: &str) -> Staging<'a> {
        let mut staging = Staging::new(folder, context).unwrap();
        names.iter().for_each(|name| staging.add(name, text).unwrap());
        staging
    }

    /// Each entry but the manifest, as `name=content`.
    fn listing(folder: &Path) -> Vec<String> {
        let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
        let text = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
        let mut entries: Vec<_> = names
            .filter(|name| name != MANIFEST)
            .map(|name| format!("{}={}", name.display(), text(name.clone())))
            .collect();
        entries.sort();
        entries
    }

    #[test]
    fn only_our_own_unchanged_files_are_removed() {
        let (root, context) = (tempfile::tempdir().unwrap(), Context::default());
        let folder = root.path();
        stage(folder, &context, &["a", "edited", "input", "stale"], "1")
            .replace_earlier(&[])
            .unwrap();
        fs::write(folder.join("edited"), "mine").unwrap();
        fs::write(folder.join("notes"), "mine").unwrap();
        stage(folder, &context, &["a"], "2").replace_earlier(&[folder.join("input")]).unwrap();
        assert_eq!(listing(folder), ["a=2", "edited=mine", "input=1", "notes=mine"]);
        assert!(context.warnings()[0].contains("edited"));
    }

    #[test]
    fn a_changed_file_that_is_in_the_way_is_renamed() {
        let (root, context) = (tempfile::tempdir().unwrap(), Context::default());
        for text in ["1", "2", "3"] {
            stage(root.path(), &context, &["a", "b"], text).replace_earlier(&[]).unwrap();
            fs::write(root.path().join("a"), format!("mine {text}")).unwrap();
        }
        assert_eq!(listing(root.path()), ["a=mine 3", "b=3", "kept-1-a=mine 1", "kept-2-a=mine 2"]);
    }

    #[test]
    fn a_manifest_cannot_name_a_file_outside_its_folder() {
        let (root, context) = (tempfile::tempdir().unwrap(), Context::default());
        let (folder, outside) = (root.path().join("out"), root.path().join("outside"));
        fs::write(&outside, "mine").unwrap();
        let staging = stage(&folder, &context, &["a"], "1");
        fs::write(folder.join(MANIFEST), checksum(&outside).unwrap() + " ../outside\n").unwrap();
        staging.replace_earlier(&[]).unwrap();
        assert!(outside.exists());
    }

    #[test]
    fn a_failed_move_puts_the_earlier_files_back() {
        let (root, context) = (tempfile::tempdir().unwrap(), Context::default());
        stage(root.path(), &context, &["a", "b"], "1").commit().unwrap();
        let staging = stage(root.path(), &context, &["a", "b"], "2");
        fs::remove_file(staging.staged("b")).unwrap();
        assert!(matches!(staging.commit(), Err(Error::Write { .. })));
        assert_eq!(listing(root.path()), ["a=1", "b=1"]);
    }

    #[test]
    fn cancelling_between_two_files_leaves_the_earlier_set() {
        let (root, flag) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
        let context = Context::default().with_cancellation(flag.clone());
        stage(root.path(), &context, &["a", "b"], "1").commit().unwrap();
        let mut staging = stage(root.path(), &context, &["a"], "2");
        flag.store(true, Ordering::Relaxed);
        assert!(matches!(staging.add("b", "2"), Err(Error::Cancelled)));
        drop(staging);
        assert_eq!(listing(root.path()), ["a=1", "b=1"]);
    }
}
