/** The lower-case words of a column's name, however they are joined: `ArrivalDay`, `arrival_day`, `dayofweek`. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/(day|week|month)(of|num)/, '$1 $2 ')
    .split(/[^a-z]+/)
    .filter(Boolean);
}

/** Whether any word of a column's name matches. */
export function hasWord(name: string, pattern: RegExp): boolean {
  return wordsOf(name).some((word) => pattern.test(word));
}
