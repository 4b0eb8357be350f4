import type { ArgumentMetadata, PipeTransform, Type } from '@nestjs/common';
import { plainToInstance } from 'class-transformer';
import { getMetadataStorage, validateSync, type ValidationError } from 'class-validator';
import { isJsonObject } from '../../common/json-object.js';
import { type FieldError, Refusal } from '../../common/refusal.js';
import { didYouMean, quote } from '../../common/wording.js';

/** Finding a class's rules searches those of every class, which is too slow for each request. */
const knownFields = new WeakMap<Type, string[]>();

function fieldsOf(dto: Type): string[] {
  const known = knownFields.get(dto);
  if (known) return known;
  const rules = getMetadataStorage().getTargetValidationMetadatas(dto, '', true, false);
  const fields = [...new Set(rules.map(({ propertyName }) => propertyName))];
  knownFields.set(dto, fields);
  return fields;
}

function describe(error: ValidationError, parent: string): FieldError[] {
  const { property, constraints = {}, children = [] } = error;
  const path = /^\d+$/.test(property) ? `${parent}[${property}]` : parent ? `${parent}.${property}` : property;
  if ('whitelistValidation' in constraints) {
    const suggestion = didYouMean(property, fieldsOf(error.target?.constructor as Type));
    return [{ path, message: `${quote(property)} is not a known field.${suggestion}` }];
  }
  const messages = Object.values(constraints);
  if (messages.length === 0) return children.flatMap((child) => describe(child, path));
  return [
    { path, message: error.value === undefined ? `${property} is required.` : `${messages.reverse().join('; ')}.` },
  ];
}

export function invalidFields(errors: FieldError[]): Refusal {
  const detail = errors.slice(0, 5).map(({ message }) => message);
  return new Refusal('invalidRequest', detail.join(' '), { errors });
}

/** class-transformer takes a value's `constructor` field for its class, and fails when a user has set one. */
function toInstance<Dto extends object>(dto: Type<Dto>, value: object): Dto {
  try {
    return plainToInstance(dto, value);
  } catch {
    throw invalidFields([{ path: 'constructor', message: '"constructor" cannot be a field name here.' }]);
  }
}

/** Checks plain data against a class-validator class, and fills in the class's defaults. */
export function validated<Dto extends object>(dto: Type<Dto>, value: unknown): Dto {
  if (!isJsonObject(value)) throw new Refusal('invalidRequest', 'The body must be a JSON object.');
  const instance = toInstance(dto, value);
  const errors = validateSync(instance, { whitelist: true, forbidNonWhitelisted: true });
  if (errors.length > 0) throw invalidFields(errors.flatMap((error) => describe(error, '')));
  return instance;
}

/** Applies to each `@Body()` and `@Query()` whose type is a class with rules. Other values pass untouched. */
export class DtoPipe implements PipeTransform {
  transform(value: unknown, { type, metatype }: ArgumentMetadata): unknown {
    if (!metatype || fieldsOf(metatype).length === 0) return value;
    if (type !== 'query') return validated(metatype, value);
    return validated(metatype, Object.fromEntries(Object.entries(value as object).filter(([, text]) => text !== '')));
  }
}
