import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsBoolean, IsObject, IsString, MaxLength, ValidateNested } from 'class-validator';
import { NoticeDto } from '../platform/http/common.dto.js';
import { RunRequest } from '../runs/run-request.dto.js';
import { RunDto } from '../runs/run.dto.js';
import { type Firing, FIRING_STATUSES, type FiringStatus } from './schedule.entity.js';

const LONGEST_TEXT = 200;

export class ScheduleRequest {
  @ApiProperty({
    maxLength: LONGEST_TEXT,
    example: '0 3 * * 1',
    description: 'Five fields, or six with seconds first.',
  })
  @IsString()
  @MaxLength(LONGEST_TEXT)
  cron!: string;

  @ApiPropertyOptional({ maxLength: LONGEST_TEXT, default: 'UTC', example: 'Europe/Lisbon' })
  @IsString()
  @MaxLength(LONGEST_TEXT)
  timezone: string = 'UTC';

  @ApiPropertyOptional({ default: false, description: 'Import the dataset’s source again before each run.' })
  @IsBoolean()
  refresh: boolean = false;

  @ApiProperty({ description: 'As for POST /runs, but `promote` is `ifBetter` by default.' })
  @IsObject()
  @ValidateNested()
  @Type(() => RunRequest)
  run!: RunRequest;
}

class FiringDto implements Firing {
  @ApiProperty({ format: 'date-time', description: 'When it was due.' })
  at!: string;

  @ApiProperty({ enum: FIRING_STATUSES, description: '`starting` until its run is queued.' })
  status!: FiringStatus;

  @ApiPropertyOptional({ description: 'The version that its refresh makes.' })
  dataset?: string;

  @ApiPropertyOptional({ description: 'Why it started no run.' })
  error?: NoticeDto;
}

export class ScheduleDto extends ScheduleRequest {
  @ApiProperty()
  name!: string;

  @ApiProperty()
  nextAt!: Date;

  @ApiProperty({
    type: RunDto,
    nullable: true,
    description: 'The newest run that it started; null after a firing that failed.',
  })
  lastRun!: RunDto | null;

  @ApiProperty({ type: FiringDto, nullable: true })
  lastFiring!: FiringDto | null;
}
