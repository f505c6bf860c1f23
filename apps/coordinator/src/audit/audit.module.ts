import { Module, type DynamicModule } from '@nestjs/common';
import type { LogIdentity } from '#audit';
import { AuditController } from './audit.controller.js';
import { AuditService, LOG_IDENTITY } from './audit.service.js';
import { BundlesService } from './bundles.service.js';
import { EntriesService } from './entries.service.js';
import { InspectionService } from './inspection.service.js';

@Module({})
export class AuditModule {
  static register(identity: LogIdentity): DynamicModule {
    return {
      module: AuditModule,
      global: true,
      controllers: [AuditController],
      providers: [
        { provide: LOG_IDENTITY, useValue: identity },
        AuditService,
        BundlesService,
        EntriesService,
        InspectionService,
      ],
      exports: [AuditService],
    };
  }
}
