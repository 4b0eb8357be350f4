/** Any value of a column with more distinct values than this could name a person: an address, a name, an account. */
const MOST_ANONYMOUS_VALUES = 30;

export const couldNamePeople = (distinctValues: number): boolean => distinctValues > MOST_ANONYMOUS_VALUES;
