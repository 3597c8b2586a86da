//! Convex polygons in floats: hulls, areas and clipping by half-planes.
//!
//! A segment and a point count as polygons. Coordinates are assumed to be finite, and rounding errors are not
//! bounded. No operation has a tolerance, so all work at any scale.

pub type Point = [f64; 2];

/// A rectangle, as the low and the high end along each axis.
pub type Frame = [[f64; 2]; 2];

/// A convex polygon, as its corners in anticlockwise order. It has none if it is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polygon(pub Vec<Point>);

/// Twice the signed area of a triangle. It is positive if `o`, `a` and `b` are in anticlockwise order.
fn turn(o: Point, a: Point, b: Point) -> f64 {
    (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0])
}

impl Polygon {
    pub fn rectangle([[left, right], [bottom, top]]: Frame) -> Self {
        Self(vec![[left, bottom], [right, bottom], [right, top], [left, top]])
    }

    /// The convex hull, by Andrew's monotone chain.
    pub fn hull(mut points: Vec<Point>) -> Self {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        points.dedup();
        if points.len() <= 2 {
            return Self(points);
        }
        let chain = |points: &mut dyn Iterator<Item = &Point>| {
            let mut chain: Vec<Point> = Vec::new();
            for &point in points {
                while matches!(chain[..], [.., o, a] if turn(o, a, point) <= 0.0) {
                    chain.pop();
                }
                chain.push(point);
            }
            chain.pop();
            chain
        };
        Self([chain(&mut points.iter()), chain(&mut points.iter().rev())].concat())
    }

    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        self.0.iter().copied().zip(self.0.iter().copied().cycle().skip(1))
    }

    pub fn area(&self) -> f64 {
        self.edges().map(|(a, b)| turn(self.0[0], a, b)).sum::<f64>().abs() / 2.0
    }

    /// Whether the point is inside, and not on the boundary.
    pub fn surrounds(&self, point: Point) -> bool {
        self.area() > 0.0 && self.edges().all(|(a, b)| a == b || turn(a, b, point) > 0.0)
    }

    /// The stretches of a line that are not strictly inside.
    fn outside(&self, [from, to]: [Point; 2]) -> Vec<[Point; 2]> {
        let mut inside = [0.0, f64::from(self.area() > 0.0)];
        for (a, b) in self.edges().filter(|(a, b)| a != b) {
            let [first, last] = [from, to].map(|point| turn(a, b, point) - 1e-9 * self.area());
            match [first > 0.0, last > 0.0] {
                [true, true] => {}
                [false, false] => inside[1] = 0.0,
                [false, true] => inside[0] = inside[0].max(first / (first - last)),
                [true, false] => inside[1] = inside[1].min(first / (first - last)),
            }
        }
        if inside[0] >= inside[1] {
            return vec![[from, to]];
        }
        let at = |share: f64| [0, 1].map(|i| from[i] + (to[i] - from[i]) * share);
        let stretches = [[0.0, inside[0]], [inside[1], 1.0]].into_iter();
        stretches.filter(|[start, end]| start < end).map(|shares| shares.map(at)).collect()
    }

    /// The outline of a union: each part that no other overlaps, and what the others leave of the remaining edges.
    pub fn outline(parts: &[Self]) -> Vec<Self> {
        let of_part = |part: &Self| {
            let edges: Vec<_> = part.edges().map(<[Point; 2]>::from).collect();
            let without =
                |left: Vec<_>, other: &Self| left.into_iter().flat_map(|it| other.outside(it)).collect();
            let left = parts.iter().fold(edges.clone(), without);
            if left == edges {
                vec![part.clone()]
            } else {
                left.into_iter().map(|it| Self(it.into())).collect()
            }
        };
        parts.iter().flat_map(of_part).collect()
    }

    pub fn perimeter(&self) -> f64 {
        self.edges().map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).sum()
    }

    pub fn range(&self, axis: usize) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], point: &Point| [low.min(point[axis]), high.max(point[axis])];
        self.0.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    }

    /// The part where `normal · point ≤ bound`.
    pub fn cut(self, normal: Point, bound: f64) -> Self {
        let excess = |point: Point| normal[0] * point[0] + normal[1] * point[1] - bound;
        if self.0.iter().all(|&point| excess(point) <= 0.0) {
            return self;
        }
        let mut kept = Vec::with_capacity(self.0.len() + 1);
        for (a, b) in self.edges() {
            let from = excess(a);
            let to = excess(b);
            kept.extend((from <= 0.0).then_some(a));
            kept.extend(
                (from * to < 0.0).then(|| [0, 1].map(|i| a[i] + (b[i] - a[i]) * (from / (from - to)))),
            );
        }
        Self(kept)
    }

    /// The part that lies in a rectangle.
    pub fn within(self, [[left, right], [bottom, top]]: Frame) -> Self {
        self.cut([-1.0, 0.0], -left).cut([1.0, 0.0], right).cut([0.0, -1.0], -bottom).cut([0.0, 1.0], top)
    }

    pub fn map(&self, change: impl Fn(Point) -> Point) -> Self {
        Self(self.0.iter().copied().map(change).collect())
    }

    /// The Minkowski sum with a square of this half-width.
    pub fn padded(&self, by: f64) -> Self {
        let corners =
            |&[x, y]: &Point| [[x - by, y - by], [x + by, y - by], [x + by, y + by], [x - by, y + by]];
        Self::hull(self.0.iter().flat_map(corners).collect())
    }
}
