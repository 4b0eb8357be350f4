import { distance } from 'fastest-levenshtein';

const LONGEST_QUOTE = 80;

/** Quotes a user's value for a message, cut short so that an error never echoes a whole input. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

export function quoteList(texts: readonly string[], most = 10): string {
  const shown = texts.slice(0, most).map(quote).join(', ');
  return texts.length > most ? `${shown} and ${texts.length - most} more` : shown;
}

function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = name.slice(0, LONGEST_QUOTE).toLowerCase();
  let nearest: string | undefined;
  let nearestDistance = Infinity;
  for (const candidate of candidates) {
    const candidateDistance = distance(wanted, candidate.slice(0, LONGEST_QUOTE).toLowerCase());
    if (candidateDistance < nearestDistance) [nearest, nearestDistance] = [candidate, candidateDistance];
  }
  return nearest;
}

/** A sentence to append to a message, with its leading space; empty when there is nothing to suggest. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? '' : ` Did you mean ${quote(nearest)}?`;
}
