/** Names and values come from users' files, and control characters in them would drive the terminal. */
export function printable(text: string): string {
  return text.replace(/(?!\n)\p{Cc}/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function print(...lines: string[]): void {
  console.log(printable(lines.join('\n')));
}

function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** The key itself is never printed, only the variable that holds it. */
export function curlLine(url: string, body: object, keyVariable?: string): string {
  const authorization = keyVariable ? ` -H "Authorization: Bearer $${keyVariable}"` : '';
  const target = /^[\w:/.-]+$/.test(url) ? url : shellQuote(url);
  return `curl ${target}${authorization} -H 'Content-Type: application/json' -d ${shellQuote(JSON.stringify(body))}`;
}
