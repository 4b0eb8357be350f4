import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import type { TotalItem } from '../../ml/totals/totals.js';
import { LABEL_SCHEMA } from '../../models/models.dto.js';
import { NoticeDto } from '../../platform/http/common.dto.js';
import { AS_OF, WITHIN } from '../predictions.dto.js';

// These classes only describe the route to Swagger; totals-request.ts does the checking.

export const TOTALS_EXAMPLE = { model: 'cancellations', dataset: 'synthetic-bookings', by: 'MarketSegment' };

export class TotalsRequestDto {
  @ApiProperty({ description: 'A binary or regression model: a name, name@3 or name@alias.' })
  model!: string;

  @ApiPropertyOptional({ description: 'Its rows or, for a model with a timeline, those that are open at `asOf`.' })
  dataset?: string;

  @ApiPropertyOptional({
    type: 'array',
    items: { type: 'object' },
    description: 'Instead of `dataset`. All of them count.',
  })
  records?: object[];

  @ApiPropertyOptional(AS_OF)
  asOf?: string;

  @ApiPropertyOptional(WITHIN)
  within?: string;

  @ApiPropertyOptional({
    example: 'ArrivalOn',
    description: 'An expression for the key. Without it there is one total.',
  })
  by?: string;

  @ApiPropertyOptional({
    example: 'Nights',
    description: 'An expression. A case counts on this many days from the date in `by`.',
  })
  days?: string;

  @ApiPropertyOptional({ example: 'Price', description: 'An expression that weighs each case.' })
  value?: string;

  @ApiPropertyOptional({
    minimum: 0,
    exclusiveMinimum: true,
    maximum: 1,
    exclusiveMaximum: true,
    default: 0.8,
    description: 'The chance that a band holds.',
  })
  level?: number;
}

class TotalItemDto implements TotalItem {
  @ApiProperty({
    oneOf: LABEL_SCHEMA.oneOf.map((kind) => ({ ...kind, nullable: kind.type === 'string' })),
    description: 'Null for the cases without one.',
  })
  key!: TotalItem['key'];

  @ApiProperty({ type: 'integer' })
  cases!: number;

  @ApiProperty()
  expected!: number;

  @ApiProperty({ type: Number, nullable: true, description: 'Null for a regression that was never tested.' })
  low!: number | null;

  @ApiProperty({ type: Number, nullable: true })
  high!: number | null;
}

export class TotalsDto {
  @ApiProperty()
  model!: string;

  @ApiProperty({ type: 'integer' })
  version!: number;

  @ApiPropertyOptional({ description: 'With a timeline.' })
  asOf?: string;

  @ApiProperty({ type: [TotalItemDto], description: 'All of them, sorted by key.' })
  items!: TotalItemDto[];

  @ApiProperty({ type: 'integer', description: 'The number of items.' })
  total!: number;

  @ApiProperty({ type: [NoticeDto] })
  warnings!: NoticeDto[];
}
