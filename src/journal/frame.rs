//! Checksummed frames. One frame is one commit, and is synced before the next is written.

pub(super) const HEADER_BYTES: usize = 12;

/// Adds a record to a frame that is not sealed yet.
pub(super) fn add_line(frame: &mut Vec<u8>, record: &crate::engine::Record) {
    // Records hold nothing that JSON cannot, and memory takes any write.
    if serde_json::to_writer(&mut *frame, record).is_ok() {
        frame.push(b'\n');
    }
}

/// Fills in the header of a frame whose first `HEADER_BYTES` were left free.
pub(super) fn seal(frame: &mut [u8]) -> std::io::Result<()> {
    let (header, body) = frame.split_at_mut(HEADER_BYTES);
    let length = u32::try_from(body.len()).map_err(|_| std::io::Error::other("a frame is limited to 4 GiB"))?;
    header[..4].copy_from_slice(&length.to_le_bytes());
    header[4..8].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
    let check = crc32fast::hash(&header[..8]);
    header[8..].copy_from_slice(&check.to_le_bytes());
    Ok(())
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Found<'a> {
    Body(&'a [u8]),
    End,
    /// The last write did not complete, so nobody was told of it.
    Torn,
    /// Something was written after this frame, so it was whole once.
    Damaged,
}

/// The body's length and checksum.
fn header(bytes: &[u8]) -> Option<(usize, u32)> {
    let header = bytes.first_chunk::<HEADER_BYTES>()?;
    let word = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
    (crc32fast::hash(&header[..8]) == word(8)).then(|| (word(0) as usize, word(4)))
}

/// Where the frame after the one that `rest` begins with starts, however damaged that one is.
pub(super) fn next_start(rest: &[u8]) -> Option<usize> {
    (1..rest.len()).find(|&offset| header(&rest[offset..]).is_some())
}

/// What `rest` begins with, given that it runs to the end of the file.
pub(super) fn read(rest: &[u8]) -> Found<'_> {
    let Some((length, checksum)) = header(rest) else {
        return match next_start(rest).is_some() {
            true => Found::Damaged,
            false if rest.is_empty() => Found::End,
            false => Found::Torn,
        };
    };
    match rest[HEADER_BYTES..].split_at_checked(length) {
        Some((body, _)) if crc32fast::hash(body) == checksum => Found::Body(body),
        Some((_, after)) if !after.is_empty() => Found::Damaged,
        _ => Found::Torn,
    }
}
