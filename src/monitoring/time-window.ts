/** ISO 8601 times. `from` is inside the window and `to` is not; either may be left open. */
export interface TimeWindow {
  from?: string;
  to?: string;
}
