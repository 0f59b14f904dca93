//! The frame of a `.bxc` file: the magic number, then in little-endian order the version (4 bytes),
//! the length of the payload (8), the payload, and a CRC-32 of all that came before (4).

use std::io::{self, Write};
use std::path::Path;

/// As in PNG, the first byte is no text, and the line ends show a transfer that converted them.
const MAGIC: &[u8; 8] = b"\x89BXC\r\n\x1a\n";

const VERSION: u32 = 1;

pub fn seal(payload: &[u8]) -> Vec<u8> {
    let mut bytes = [
        MAGIC,
        &VERSION.to_le_bytes()[..],
        &(payload.len() as u64).to_le_bytes(),
        payload,
    ]
    .concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The payload of a file, or what is wrong with it.
pub fn open(bytes: &[u8]) -> Result<&[u8], String> {
    let truncated = || "the compiled library is truncated; compile it again".to_owned();
    let Some(rest) = bytes.strip_prefix(MAGIC) else {
        return Err(if MAGIC.starts_with(bytes) {
            truncated()
        } else {
            "it is not a compiled Boxlog library, or its start is damaged".to_owned()
        });
    };
    let (version, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
    let version = u32::from_le_bytes(*version);
    if version == 0 {
        return Err("the compiled library is damaged: there is no format version 0".to_owned());
    }
    if version > VERSION {
        return Err(format!(
            "it has format version {version}, which is newer than this Boxlog reads (up to {VERSION}); upgrade Boxlog or compile the library again"
        ));
    }
    let (length, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
    let (payload, checksum) = rest.split_last_chunk().ok_or_else(truncated)?;
    if (payload.len() as u64) < u64::from_le_bytes(*length) {
        return Err(truncated());
    }
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(
            "the compiled library is damaged: its checksum does not match; compile it again"
                .to_owned(),
        );
    }
    Ok(payload)
}

/// Writes a file beside the target and renames it, so that a reader sees the old file or the new.
pub fn write_atomically(target: &Path, bytes: &[u8]) -> io::Result<()> {
    // Renaming over a device such as /dev/null would replace it.
    if target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(target, bytes);
    }
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Made as any other file is, so that the library gets the usual permissions.
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(target)
        .map(drop)
        .map_err(|failure| failure.error)
}
