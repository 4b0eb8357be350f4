import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsInt, IsString, Max, Min } from 'class-validator';
import { COLUMN_TYPES } from '../../ml/table/column-schema.js';
import { NoticeDto } from '../../platform/http/common.dto.js';

export class PreviewRequest {
  @ApiProperty({ example: 'synthetic-bookings', description: 'A name, or name@version.' })
  @IsString()
  dataset!: string;

  @ApiPropertyOptional({ type: 'integer', minimum: 0, maximum: 10_000, default: 100, example: 5 })
  @IsInt()
  @Min(0)
  @Max(10_000)
  limit: number = 100;
}

class PreviewColumn {
  @ApiProperty()
  name!: string;

  @ApiProperty({ enum: [...COLUMN_TYPES, 'vector'] })
  type!: string;

  @ApiPropertyOptional({ type: 'integer', description: 'The number of places in a vector.' })
  size?: number;
}

export class Preview {
  @ApiProperty({ type: 'array', items: { type: 'object' }, description: 'The first rows. Vectors are arrays.' })
  items!: object[];

  @ApiProperty({ type: 'integer', description: 'How many rows there are after the last stage.' })
  total!: number;

  @ApiProperty({ type: [PreviewColumn] })
  columns!: PreviewColumn[];

  @ApiProperty({ type: [NoticeDto] })
  warnings!: NoticeDto[];
}
