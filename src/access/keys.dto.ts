import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ArrayMaxSize, ArrayNotEmpty, IsIn, IsString, Length, Matches } from 'class-validator';
import { NAME_PATTERN, NAME_RULE } from '../common/names.js';
import { MayBeAbsent } from '../platform/http/common.dto.js';
import { type Role, ROLES } from '../platform/http/route-options.js';

export class CreateKeyDto {
  @ApiProperty({
    example: 'booking-system',
    minLength: 1,
    maxLength: 128,
    description: 'Shown in logs and in history.',
  })
  @IsString()
  @Length(1, 128)
  name!: string;

  @ApiProperty({ enum: ROLES, example: 'predict' })
  @IsIn(ROLES)
  role!: Role;

  @ApiPropertyOptional({
    type: [String],
    minItems: 1,
    example: ['cancellations'],
    description: 'Limits a predict key to these.',
  })
  @MayBeAbsent()
  @ArrayNotEmpty({ message: 'models must list at least one name; leave it out to allow every model' })
  @ArrayMaxSize(1000)
  @Matches(NAME_PATTERN, { each: true, message: `models must be bare names: ${NAME_RULE}` })
  models?: string[];
}

export class KeyDto {
  @ApiProperty({ format: 'uuid' })
  id!: string;

  @ApiProperty()
  name!: string;

  @ApiProperty({ enum: ROLES })
  role!: Role;

  @ApiPropertyOptional({ type: [String] })
  models?: string[];

  @ApiProperty()
  createdAt!: Date;
}

export class NewKeyDto extends KeyDto {
  @ApiProperty({ description: 'Shown this once; only its hash is stored.' })
  key!: string;
}
