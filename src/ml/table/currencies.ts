/** Not all of ISO 4217, in which ALL, TOP and CUP would turn names such as `TOP 10` into amounts. */
const CODES =
  'AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW KWD LKR MXN ' +
  'MYR NGN NOK NZD PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR';
const ABBREVIATIONS = String.raw`[kK]r\.?|Rs\.?|Rp\.?|S?Fr\.|zł|Kč|Ft|lei|TL|руб\.?|грн\.?|[Ee]uros?|eur|usd|gbp|chf`;

export const CURRENCY_SIGN = String.raw`(?:US|AU|CA|NZ|HK|MX|NT|CN|JP|[ACRS])?\p{Sc}|[円元원]`;
export const CURRENCY_WORD = `${CODES.replaceAll(' ', '|')}|${ABBREVIATIONS}`;

const SPELLINGS = {
  $: ['usd'],
  '€': ['eur', 'euro', 'euros'],
  '£': ['gbp', '￡'],
  '¥': ['jpy', 'jp¥', '円', '￥'],
  '₹': ['inr'],
  '₩': ['krw', '원', '￦'],
  '₽': ['rub', 'руб'],
  R$: ['brl'],
  CHF: ['chf', 'sfr', 'fr'],
  kr: ['kr'],
  zł: ['pln'],
  Kč: ['czk'],
};
const USUAL_SPELLINGS = new Map(
  Object.entries(SPELLINGS).flatMap(([usual, others]) => others.map((other) => [other, usual] as const)),
);

/** One spelling for a currency, so that `5 EUR` and `€6` can share a column. */
export function usualSymbol(written: string): string {
  const symbol = written.replace(/\.$/, '');
  return USUAL_SPELLINGS.get(symbol.toLowerCase()) ?? symbol;
}
