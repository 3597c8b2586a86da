//! Matrices of bits, for the incidence of the double description method: which rays lie on which constraints.
//!
//! A row is a set of column indices, in words of 64 bits. Rows that are compared must have the same width.

/// Rows of equal width, stored end to end.
#[derive(Clone, Debug)]
pub(super) struct BitMatrix {
    /// The words in a row. It is at least one, so that the number of rows follows from the number of words.
    stride: usize,
    words: Vec<u64>,
}

/// The number of bits that are set.
pub(super) fn count(row: &[u64]) -> usize {
    row.iter().map(|word| word.count_ones() as usize).sum()
}

#[inline]
pub(super) fn is_subset(small: &[u64], large: &[u64]) -> bool {
    small.iter().zip(large).all(|(small, large)| small & !large == 0)
}

impl BitMatrix {
    pub fn new(rows: usize, columns: usize) -> Self {
        let stride = columns.div_ceil(64).max(1);
        Self { stride, words: vec![0; rows * stride] }
    }

    /// The words in a row.
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.stride..][..self.stride]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[u64]> {
        self.words.chunks_exact(self.stride)
    }

    #[inline]
    pub fn set(&mut self, row: usize, column: usize) {
        self.words[row * self.stride + column / 64] |= 1 << (column % 64);
    }

    /// Adds a row, padded with zeros.
    pub fn push(&mut self, row: &[u64]) {
        self.words.extend_from_slice(row);
        self.words.extend(std::iter::repeat_n(0, self.stride - row.len()));
    }

    /// Those of `rows` that have at least `least` bits in common with `other`.
    pub fn sharing(&self, rows: &[usize], other: &[u64], least: usize) -> Vec<usize> {
        let rows = rows.iter().copied();
        if let &[word] = other {
            return rows.filter(|&row| (self.words[row] & word).count_ones() as usize >= least).collect();
        }
        let shared =
            |row| self.row(row).iter().zip(other).map(|(a, b)| (a & b).count_ones() as usize).sum::<usize>();
        rows.filter(|&row| shared(row) >= least).collect()
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut result = Self::new(columns, self.len());
        for (row, words) in self.rows().enumerate() {
            for (at, mut word) in words.iter().copied().enumerate() {
                while word != 0 {
                    result.set(at * 64 + word.trailing_zeros() as usize, row);
                    word &= word - 1;
                }
            }
        }
        result
    }
}
