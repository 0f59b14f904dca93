//! A sparse matrix of floats, line after line. The lines may be its rows or its columns.

pub type Entry = (u32, f64);

#[derive(Clone, Debug, Default)]
pub struct Compressed {
    ends: Vec<u32>,
    entries: Vec<Entry>,
}

impl Compressed {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    pub fn lines(&self) -> usize {
        self.ends.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn line(&self, index: usize) -> &[Entry] {
        let start = index.checked_sub(1).map_or(0, |last| self.ends[last]);
        &self.entries[start as usize..self.ends[index] as usize]
    }

    #[inline]
    pub fn push(&mut self, line: impl IntoIterator<Item = Entry>) {
        self.entries.extend(line);
        self.ends.push(self.entries.len() as u32);
    }

    /// Becomes the transpose of `other`, whose lines have this length.
    pub fn transpose(&mut self, other: &Compressed, length: usize) {
        self.clear();
        self.ends.resize(length, 0);
        other
            .entries
            .iter()
            .for_each(|entry| self.ends[entry.0 as usize] += 1);
        let mut start = 0;
        for end in &mut self.ends {
            start += std::mem::replace(end, start);
        }
        self.entries.resize(other.entries.len(), (0, 0.0));
        for index in 0..other.lines() {
            for &(place, value) in other.line(index) {
                let end = &mut self.ends[place as usize];
                self.entries[*end as usize] = (index as u32, value);
                *end += 1;
            }
        }
    }
}
