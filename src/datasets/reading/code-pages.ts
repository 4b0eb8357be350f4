import { analyse } from 'chardet';
import iconv from 'iconv-lite';

interface CodePage {
  name: string;
  /** Its name among chardet's guesses. */
  guess: RegExp;
  /** Whether a word that is not all ASCII looks like the languages that this code page serves. */
  isPlausible: (word: string) => boolean;
}

/** A few Chinese characters in GBK are often valid Korean too; by this many, some are not. */
const FEWEST_SYLLABLES = 8;

/** Whether every two-byte character lies in the part of a code page that everyday text uses. */
function staysWithin(encoding: string, everyday: RegExp): (word: string) => boolean {
  return (word) => everyday.test(iconv.encode(word, encoding).toString('latin1'));
}

function isWestern(word: string): boolean {
  if (/^[a-z]*[€£¥§©®°±²³µ·¼½¾×«»¡¿ºª–—‘’“”„…•™´\u00a0]{1,2}([a-zà-ÿ]*[a-z][a-zà-ÿ]*)?$/i.test(word)) return true;
  const isCasedAsAWord = !/\p{Ll}[À-Þ]|^[À-Þ]{2}\p{Ll}/u.test(word);
  return isCasedAsAWord && /^[a-zÀ-ÿŠšŽžŒœ‘’“”«»–—…®™\u00a0]+$/i.test(word) && !/[^a-z]{4}|^[^a-z]{2,}$/i.test(word);
}

const CODE_PAGES: CodePage[] = [
  { name: 'windows-1252', guess: /1252|8859-1$/, isPlausible: isWestern },
  { name: 'gbk', guess: /GB18030/, isPlausible: staysWithin('gbk', /^([A-Za-z]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+$/) },
  {
    name: 'windows-1251',
    guess: /1251/,
    isPlausible: (word) => /^[«№]?([А-ЯЁІЇЄ]?[а-яёіїє]*|[А-ЯЁІЇЄ]+)»?$/.test(word),
  },
  {
    name: 'shift_jis',
    guess: /Shift_JIS/,
    isPlausible: staysWithin('shift_jis', /^([A-Za-z]|[\x81-\x83\x88-\x98][^])+$/),
  },
  { name: 'euc-kr', guess: /EUC-KR/, isPlausible: staysWithin('euc-kr', /^([A-Za-z]|[\xa1\xb0-\xc8][\xa1-\xfe])+$/) },
  { name: 'big5', guess: /Big5/, isPlausible: staysWithin('big5', /^([A-Za-z]|[\xa1\xa4-\xc6][^])+$/) },
];

function plausibility(sample: Buffer, { name, isPlausible }: CodePage): number {
  const text = iconv.decode(sample, name);
  if (text.includes('\ufffd')) return -1;
  if (name === 'euc-kr' && new Set(text.match(/[가-힣]/g)).size < FEWEST_SYLLABLES) return 0;
  const words = [...new Set(text.match(/[A-Za-z\x80-\uffff]+/g))].filter((word) => /[\x80-\uffff]/.test(word));
  return words.filter(isPlausible).length / words.length;
}

/**
 * The likeliest code page for bytes that are not UTF-8. chardet alone goes astray on the few foreign words of a
 * table, so it only chooses among the code pages in which those words look about equally right.
 */
export function guessCodePage(sample: Buffer): string {
  const scores = CODE_PAGES.map((page) => plausibility(sample, page));
  const likely = CODE_PAGES.filter((_, index) => scores[index] >= Math.max(...scores) - 0.1);
  if (likely[0] === CODE_PAGES[0]) return likely[0].name;
  const guesses = analyse(sample);
  const confidence = ({ guess }: CodePage): number => guesses.find(({ name }) => guess.test(name))?.confidence ?? 0;
  return likely.toSorted((a, b) => confidence(b) - confidence(a))[0].name;
}
