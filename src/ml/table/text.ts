const ODD_SPACES = /[\u00a0\u2007\u202f]/g;
const INVISIBLE = /[\0\u200b\ufeff]/g;
const LONE_SURROGATES = /\p{Surrogate}/gu;
const NOT_PRINTABLE_ASCII = /[^\t\f -~]/;

/** Drops padding, and gives one spelling to texts that look the same: composed accents, plain spaces, `\n`. */
export function cleanText(text: string): string {
  if (!NOT_PRINTABLE_ASCII.test(text)) return text.trim();
  return text
    .replace(INVISIBLE, '')
    .replace(ODD_SPACES, ' ')
    .replace(/\r\n?/g, '\n')
    .replace(LONE_SURROGATES, '\ufffd')
    .normalize('NFC')
    .trim();
}

/** Turns the full-width digits and signs of East Asian keyboards, and typeset minus signs and spaces, into ASCII. */
export function narrow(text: string): string {
  if (!NOT_PRINTABLE_ASCII.test(text)) return text;
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/[\u2009\u3000]/g, ' ');
}
