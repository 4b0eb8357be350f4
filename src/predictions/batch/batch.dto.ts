import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsNumber, IsString, MaxLength } from 'class-validator';
import { NAME_PATTERN } from '../../common/names.js';
import { IsName, MayBeAbsent } from '../../platform/http/common.dto.js';
import { INTERVAL, WITHIN } from '../predictions.dto.js';

export class BatchRequestDto {
  @ApiProperty({ example: 'cancellations', description: 'A name, name@version or name@alias.' })
  @IsString()
  model!: string;

  @ApiProperty({ example: 'synthetic-bookings', description: 'The rows to score: a name, or name@version.' })
  @IsString()
  dataset!: string;

  @ApiProperty({ example: 'scored-bookings', pattern: NAME_PATTERN.source, description: 'The dataset to make.' })
  @IsName()
  name!: string;

  @ApiPropertyOptional({
    description: 'With a timeline or an event log: the day or time at which to score, as in /predict.',
  })
  @MayBeAbsent()
  @MaxLength(100)
  @IsString()
  asOf?: string;

  @ApiPropertyOptional({ description: WITHIN.description })
  @MayBeAbsent()
  @IsString()
  within?: string;

  @ApiPropertyOptional(INTERVAL)
  @MayBeAbsent()
  @IsNumber()
  interval?: number;
}
