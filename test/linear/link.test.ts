import { applyLink, type Link } from '../../src/ml/learners/link.js';

function linked(link: Link, scores: number[], outputs = 1) {
  const values = Float64Array.from(scores);
  applyLink(link, values, outputs);
  return [...values];
}

describe('links', () => {
  it('give the normal distribution for probit', () => {
    // From scipy.stats.norm.cdf.
    const known = [
      [-8, 6.22096057427174e-16],
      [-3, 0.0013498980316300933],
      [-2.9, 0.0018658133003840375],
      [0, 0.5],
      [1, 0.8413447460685429],
      [4, 0.9999683287581669],
    ];
    for (const [score, probability] of known) expect(linked('probit', [score])[0] / probability).toBeCloseTo(1, 11);
  });

  it('stay finite for extreme scores', () => {
    expect(linked('logit', [-1000, 0, 1000])).toEqual([0, 0.5, 1]);
    expect(linked('cloglog', [-1000, 0, 1000])).toEqual([0, expect.closeTo(1 - 1 / Math.E, 12), 1]);
    expect(linked('softmax', [1000, 1000, -1000, 0, 0, Math.LN2], 3)).toEqual([0.5, 0.5, 0, 0.25, 0.25, 0.5]);
    expect(linked('log', [1e6])[0]).toBeLessThan(Infinity);
  });
});
