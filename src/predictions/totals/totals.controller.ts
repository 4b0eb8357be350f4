import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { ApiBody, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { bulkLimits } from '../../platform/http/body-limits.js';
import { CalledBy } from '../../platform/http/caller.js';
import { Allow, type Caller, Route } from '../../platform/http/route-options.js';
import { SCORING_ROLES } from '../predict-shortcut.js';
import { TOTALS_EXAMPLE, TotalsDto, TotalsRequestDto } from './totals.dto.js';
import { TotalsService } from './totals.service.js';

@ApiTags('Predictions')
@Controller('predict')
export class TotalsController {
  constructor(private readonly totals: TotalsService) {}

  @Post('totals')
  @HttpCode(200)
  @Allow(...SCORING_ROLES)
  @Route({ json: bulkLimits })
  @ApiOperation({
    summary: 'Add predictions up by a key, with bands',
    description: 'A `predict` key may send `records` only.',
  })
  @ApiBody({ type: TotalsRequestDto, examples: { 'Cancellations by segment': { value: TOTALS_EXAMPLE } } })
  @ApiOkResponse({ type: TotalsDto })
  total(@Body() body: unknown, @CalledBy() caller: Caller): Promise<TotalsDto> {
    return this.totals.total(body, caller);
  }
}
