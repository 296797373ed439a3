//! `textbook-peer WORKLOAD` answers a workload in its folder by the textbook's algorithm, on one thread, and
//! prints the sizes of the results. It shows how much time is left for an engine to gain.
//!
//! It knows what an engine cannot: that places are small numbers, and that no length is negative.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::{env, fs};

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// Compressed sparse rows: the roads from `place` are `roads[starts[place]..starts[place + 1]]`.
struct Map {
    starts: Vec<usize>,
    /// Where each leads, and its length.
    roads: Vec<(u32, u32)>,
}

impl Map {
    fn read() -> Fallible<Self> {
        let rows: Vec<[u32; 3]> = read_rows("road.csv")?;
        let places = rows.iter().map(|it| it[0].max(it[1]) as usize + 1).max().unwrap_or(0);
        let mut starts = vec![0; places + 1];
        rows.iter().for_each(|it| starts[it[0] as usize] += 1);
        (1..=places).for_each(|place| starts[place] += starts[place - 1]);
        let mut roads = vec![(0, 0); rows.len()];
        for [from, to, length] in rows {
            starts[from as usize] -= 1;
            roads[starts[from as usize]] = (to, length);
        }
        Ok(Self { starts, roads })
    }

    fn places(&self) -> usize {
        self.starts.len() - 1
    }

    fn roads_from(&self, place: usize) -> &[(u32, u32)] {
        &self.roads[self.starts[place]..self.starts[place + 1]]
    }

    /// Dijkstra's algorithm. It gives the distances of the places that can be reached.
    fn distances(&self, start: u32) -> impl Iterator<Item = u32> {
        let mut distances = vec![u32::MAX; self.places()];
        let mut queue = BinaryHeap::from([Reverse((0, start))]);
        distances[start as usize] = 0;
        while let Some(Reverse((distance, place))) = queue.pop() {
            if distance > distances[place as usize] {
                continue;
            }
            for &(to, length) in self.roads_from(place as usize) {
                if distance + length < distances[to as usize] {
                    distances[to as usize] = distance + length;
                    queue.push(Reverse((distance + length, to)));
                }
            }
        }
        distances.into_iter().filter(|&it| it != u32::MAX)
    }

    /// For each place, the lowest that has a road and leads to it, by a depth-first search from each in turn.
    fn islands(&self) -> Vec<Option<usize>> {
        let (mut names, mut stack) = (vec![None; self.places()], Vec::new());
        for lowest in (0..self.places()).filter(|&it| !self.roads_from(it).is_empty()) {
            stack.push(lowest);
            while let Some(place) = stack.pop() {
                if names[place].is_none() {
                    names[place] = Some(lowest);
                    stack.extend(self.roads_from(place).iter().map(|it| it.0 as usize));
                }
            }
        }
        names
    }
}

fn read_rows<const N: usize>(file: &str) -> Fallible<Vec<[u32; N]>> {
    let (mut numbers, mut number) = (Vec::new(), None);
    for byte in fs::read(file)? {
        match byte {
            b'0'..=b'9' => number = Some(number.unwrap_or(0) * 10 + u32::from(byte - b'0')),
            _ => numbers.extend(number.take()),
        }
    }
    numbers.extend(number);
    Ok(numbers.as_chunks().0.to_vec())
}

fn main() -> Fallible {
    let map = Map::read()?;
    match env::args().nth(1).as_deref() {
        Some("roads") => {
            let distances = Vec::from_iter(map.distances(0));
            std::hint::black_box(distances.iter().copied().map(u64::from).sum::<u64>());
            // The program has a second row for the start, with the length of the way back to it.
            println!("distance\t{}\ntotal\t1", distances.len() + 1);
        }
        Some("islands" | "trail") => {
            let names = map.islands();
            let lowest = names.iter().enumerate().filter(|&(place, name)| *name == Some(place));
            println!("island\t{}\nname\t{}", names.iter().flatten().count(), lowest.count());
        }
        Some("depots") => {
            let reached = read_rows("depot.csv")?.into_iter().map(|[it]| map.distances(it).count());
            println!("distance\t{}", reached.sum::<usize>());
        }
        _ => return Err("give one of roads, islands, trail and depots".into()),
    }
    Ok(())
}
