// Three vehicles behind a leader, whose radio fails and returns at any time. No gap may shrink by `distance`.
const distance = 50;
const K = [
  [1.6050, 4.8680, -3.5754, -0.8198, 0.4270, -0.0450, -0.1942, 0.3626, -0.0946],
  [0.8718, 3.8140, -0.0754, 1.1936, 3.6258, -3.2396, -0.5950, 0.1294, -0.0796],
  [0.7132, 3.5730, -0.0964, 0.8472, 3.2568, -0.0876, 1.2726, 3.0720, -3.1356],
];

var e[3], v[3], a[3];
input leader in [-9, 1];

let feedback(i, j) = K[i][3 * j - 2] * e[j] + K[i][3 * j - 1] * v[j] + K[i][3 * j] * a[j];

for on in 0..1 {
  mode radio[on] {
    for i in 1..3 {
      flow e[i]' = v[i], v[i]' = (leader if i == 1 else a[i - 1]) - a[i];
      // The last vehicle keeps all of its gains without the radio, as the benchmark has it.
      flow a[i]' = sum(feedback(i, j) for j in 1..3 if on == 1 or i == 3 or i == j);
    }
    jump radio[1 - on];
  }
}

init radio[1] where all(e[i] == 0 and v[i] == 0 and a[i] == 0 for i in 1..3);
assert apart: all(e[i] >= -distance for i in 1..3);
