import { ApiParam } from '@nestjs/swagger';
import { ApiRef } from '../platform/http/common.dto.js';

export const ApiModelName = (): MethodDecorator => ApiParam({ name: 'name', example: 'cancellations' });

export const ApiModelRef = (): MethodDecorator =>
  ApiRef('cancellations', 'A name (its production version), name@3 or name@alias.');
