import { CATEGORY_SPLIT, MISSING_GOES_LEFT } from '../../learners/trees/tree-ensemble.js';
import type { EstimatorContext } from './estimator.js';
import { MOST_CATEGORIES } from './feature-stages.js';
import { type CategoryPlace, type NumberPlace, valueAt } from './places.js';
import { oversizedModel } from './refusals.js';
import type { SavedSplit } from './saved-trees.js';

const MOST_SET_WORDS = 20_000_000;

export interface Split {
  feature: number;
  threshold: number;
  flags: number;
}

/** Spark keeps the smaller side of a category split, so a value that is no category at all joins the larger side. */
function leftTest({ values, categoryCount }: SavedSplit): (value: number) => boolean {
  if (categoryCount === undefined) return (value) => value <= values[0];
  const left = new Set(values);
  const strangersGoLeft = values.length > categoryCount / 2;
  return (value) =>
    Number.isInteger(value) && value >= 0 && value < categoryCount ? left.has(value) : strangersGoLeft;
}

/** Turns splits on the places of Spark's vector into splits on our features. */
export class SplitTranslator {
  readonly categorySets: number[] = [];
  private readonly categorySplits = new Map<string, Split>();
  private readonly indexedNumbers = new Map<string, CategoryPlace>();

  constructor(private readonly context: EstimatorContext) {}

  translate(saved: SavedSplit): Split {
    const { stage, places, features } = this.context;
    const place = places[saved.place];
    if (!place || (saved.categoryCount ?? 0) > MOST_CATEGORIES) throw stage.damaged('splits on no known feature');
    if (place.kind === 'number' && saved.categoryCount === undefined) {
      return { feature: features.positionOf(place), threshold: saved.values[0], flags: 0 };
    }
    const key = JSON.stringify(saved);
    if (!this.categorySplits.has(key)) {
      const category = place.kind === 'index' ? place : this.indexed(place, saved.categoryCount!);
      this.categorySplits.set(key, this.categorySplit(category, leftTest(saved)));
    }
    return this.categorySplits.get(key)!;
  }

  /** Spark treats a number as a category if its column's metadata says so, as after an indexer outside the pipeline. */
  private indexed(place: NumberPlace, count: number): CategoryPlace {
    if (!this.indexedNumbers.has(place.column)) {
      this.indexedNumbers.set(place.column, this.context.list.indexCodes(place, count, true));
    }
    return this.indexedNumbers.get(place.column)!;
  }

  private categorySplit(place: CategoryPlace, goesLeft: (value: number) => boolean): Split {
    const words = new Uint32Array(Math.ceil(place.count / 32));
    for (let code = 0; code < place.count; code++) {
      if (goesLeft(valueAt(place, code))) words[code >>> 5] |= 1 << (code & 31);
    }
    const threshold = this.categorySets.length;
    if (this.categorySets.push(words.length, ...words) > MOST_SET_WORDS)
      throw oversizedModel('80 MB of category splits');
    const flags = CATEGORY_SPLIT | (goesLeft(valueAt(place, NaN)) ? MISSING_GOES_LEFT : 0);
    return { feature: this.context.features.positionOf(place), threshold, flags };
  }
}
