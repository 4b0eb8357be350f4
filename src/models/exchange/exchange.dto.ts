import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsArray, IsIn, IsString } from 'class-validator';
import { MayBeAbsent } from '../../platform/http/common.dto.js';

const IMPORT_FORMATS = ['onnx', 'spark'] as const;

/** A repeated parameter, a JSON list, or names between commas. Only the first two can hold a name with a comma. */
function toNames({ value }: { value: unknown }): unknown {
  if (typeof value !== 'string') return value;
  try {
    const list: unknown = JSON.parse(value);
    if (Array.isArray(list)) return list;
  } catch {
    // Not JSON, so it is plain names.
  }
  return value.split(',').map((name) => name.trim());
}

export class ImportModelOptions {
  @ApiProperty({ enum: IMPORT_FORMATS, description: 'An ONNX file, or a zip of a saved Spark PipelineModel.' })
  @IsIn(IMPORT_FORMATS)
  format!: (typeof IMPORT_FORMATS)[number];

  @ApiPropertyOptional({
    type: String,
    description: "For an ONNX model with one matrix input: its columns' names, between commas.",
  })
  @MayBeAbsent()
  @Transform(toNames)
  @IsArray()
  @IsString({ each: true })
  columns?: string[];

  @ApiPropertyOptional({ description: 'The class whose probability is wanted, unless it is 1, true or yes.' })
  @MayBeAbsent()
  @IsString()
  positiveLabel?: string;

  @ApiPropertyOptional({
    type: String,
    description: "For Spark's Imputer, which truncates for them: the integer columns, between commas.",
  })
  @MayBeAbsent()
  @Transform(toNames)
  @IsArray()
  @IsString({ each: true })
  integerColumns?: string[];
}

export class ExportModelQuery {
  @ApiPropertyOptional({ enum: ['onnx'], default: 'onnx' })
  @IsIn(['onnx'])
  format: string = 'onnx';
}
