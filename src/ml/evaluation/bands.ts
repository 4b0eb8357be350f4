/** The places in a sorted array where a new value begins, but for the first. */
function boundariesOf(sorted: Float64Array): Int32Array {
  const boundaries = new Int32Array(sorted.length);
  let count = 0;
  for (let place = 1; place < sorted.length; place++) {
    if (sorted[place] !== sorted[place - 1]) boundaries[count++] = place;
  }
  return boundaries.subarray(0, count);
}

/** For each share, the lowest position above it. Cuts never part equal positions, and leave no band needlessly empty. */
function cutsAt(positions: Float64Array, shares: readonly number[]): number[] {
  const sorted = positions.toSorted();
  const boundaries = boundariesOf(sorted);
  let next = 0;
  return shares.map((share, index) => {
    if (next >= boundaries.length) return Infinity;
    const last = boundaries.length - (shares.length - index);
    const miss = (boundary: number): number => Math.abs(boundaries[boundary] - share * sorted.length);
    while (next < last && miss(next + 1) < miss(next)) next++;
    return sorted[boundaries[next++]];
  });
}

function positionsByClass(positions: Float64Array, classes: Float64Array): Float64Array[] {
  const lists: number[][] = [];
  for (let row = 0; row < positions.length; row++) (lists[classes[row]] ??= []).push(positions[row]);
  return lists.map((list) => Float64Array.from(list));
}

/**
 * Numbers each row's band, from 0 for the lowest positions. `shares` are the ascending fractions of the rows at which
 * bands end, such as `[0.8]` for two bands. With `classes`, every class is divided in those shares.
 */
export function assignBands(positions: Float64Array, shares: readonly number[], classes?: Float64Array): Uint16Array {
  const cutsByClass = (classes ? positionsByClass(positions, classes) : [positions]).map((own) => cutsAt(own, shares));
  const bands = new Uint16Array(positions.length);
  for (let row = 0; row < positions.length; row++) {
    const cuts = cutsByClass[classes ? classes[row] : 0];
    let band = 0;
    while (band < cuts.length && positions[row] >= cuts[band]) band++;
    bands[row] = band;
  }
  return bands;
}
