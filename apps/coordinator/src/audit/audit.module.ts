import { Module, type DynamicModule } from '@nestjs/common';
import type { LogIdentity } from '#audit';
import { AuditService, LOG_IDENTITY } from './audit.service.js';

@Module({})
export class AuditModule {
  static register(identity: LogIdentity): DynamicModule {
    return {
      module: AuditModule,
      global: true,
      providers: [{ provide: LOG_IDENTITY, useValue: identity }, AuditService],
      exports: [AuditService],
    };
  }
}
