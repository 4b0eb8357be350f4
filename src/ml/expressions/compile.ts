import type { NamedColumn } from '../table/cells.js';
import { cleanText } from '../table/values.js';
import { FUNCTIONS } from './functions.js';
import { binary, conditional, unary } from './operators.js';
import type { Syntax } from './parse.js';
import { constant, finite, strictly, type Term } from './term.js';

function literalTerm(value: string | number | boolean | null): Term {
  if (value === null) return constant('missing', null);
  if (typeof value === 'string') return { ...constant('text', value.normalize('NFC')), literal: value };
  return constant(typeof value === 'boolean' ? 'boolean' : 'number', finite(Number(value)));
}

function columnTerm(name: string, columns: readonly NamedColumn[]): Term {
  const position = columns.findIndex((column) => column.name === name);
  return {
    type: columns[position].type,
    bind(slots) {
      const slot = slots[position];
      return (row) => row[slot];
    },
  };
}

function termOf(syntax: Syntax, columns: readonly NamedColumn[]): Term {
  if (syntax.kind === 'literal') return literalTerm(syntax.value);
  if (syntax.kind === 'column') return columnTerm(syntax.name, columns);
  const args = syntax.args.map((arg) => termOf(arg, columns));
  if (syntax.kind === 'call') return FUNCTIONS.get(syntax.name)!(args, `${syntax.name}()`);
  if (args.length === 1) return unary(syntax.name, args[0]);
  return args.length === 2 ? binary(syntax.name, args[0], args[1]) : conditional(args[0], args[1], args[2]);
}

/** Checks the types, given every column that the expression names, and builds it from closures. */
export function compileExpression(syntax: Syntax, columns: readonly NamedColumn[]): Term {
  const term = termOf(syntax, columns);
  return term.type === 'text' ? strictly('text', [term], (text: string) => cleanText(text) || null) : term;
}
