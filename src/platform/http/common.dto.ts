import { applyDecorators, type Type as Class } from '@nestjs/common';
import {
  ApiExtraModels,
  ApiOkResponse,
  ApiParam,
  ApiProperty,
  ApiPropertyOptional,
  getSchemaPath,
} from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsBoolean, IsInt, IsNumber, Matches, Max, Min, ValidateIf } from 'class-validator';
import { NAME_PATTERN, NAME_RULE } from '../../common/names.js';
import type { Notice } from '../../common/refusal.js';
import { HIGHEST_VERSION } from '../refs.js';

/** Like `IsOptional`, but `null` is checked rather than let through. */
export const MayBeAbsent = (): PropertyDecorator => ValidateIf((_object, value) => value !== undefined);

export const IsName = (): PropertyDecorator => Matches(NAME_PATTERN, { message: `$property must ${NAME_RULE}` });

/** A whole number in a query or a form. */
export function IsWholeNumber(least: number, most: number): PropertyDecorator {
  return applyDecorators(
    Type(() => Number),
    IsInt(),
    Min(least),
    Max(most),
  );
}

/** `true` or `false` in a query or a form. */
export function IsFlag(): PropertyDecorator {
  const toBoolean = ({ value }: { value: unknown }): unknown =>
    typeof value === 'string' && /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : value;
  return applyDecorators(Transform(toBoolean), IsBoolean());
}

export class PageQuery {
  @ApiPropertyOptional({ type: 'integer', minimum: 0, maximum: 10_000, default: 100 })
  @IsWholeNumber(0, 10_000)
  limit: number = 100;

  @ApiPropertyOptional({ type: 'integer', minimum: 0, maximum: HIGHEST_VERSION, default: 0 })
  @IsWholeNumber(0, HIGHEST_VERSION)
  offset: number = 0;
}

export class WaitQuery {
  @ApiPropertyOptional({ minimum: 0, maximum: 60, default: 0, description: 'Seconds to wait for the work to end.' })
  @Type(() => Number)
  @IsNumber()
  @Min(0)
  @Max(60)
  wait: number = 0;
}

export class DeleteQuery {
  @ApiPropertyOptional({ default: false, description: 'With a bare name: delete every version.' })
  @IsFlag()
  all: boolean = false;
}

export interface Page<Item> {
  items: Item[];
  total: number;
}

export function ApiPageOf(item: Class): MethodDecorator {
  const properties = { items: { type: 'array', items: { $ref: getSchemaPath(item) } }, total: { type: 'integer' } };
  const schema = { type: 'object', required: ['items', 'total'], properties };
  return applyDecorators(ApiExtraModels(item), ApiOkResponse({ schema }));
}

export function ApiRef(example: string, description = 'A name, or name@version.'): MethodDecorator {
  return ApiParam({ name: 'ref', example, description });
}

export class NoticeDto implements Notice {
  @ApiProperty()
  code!: string;

  @ApiProperty()
  message!: string;

  @ApiPropertyOptional()
  column?: string;

  @ApiPropertyOptional({
    type: 'integer',
    isArray: true,
    description: 'The first few rows that it is about, counted from 1.',
  })
  lines?: number[];
}

export class VersionRefDto {
  @ApiProperty()
  name!: string;

  @ApiProperty({ type: 'integer' })
  version!: number;
}
