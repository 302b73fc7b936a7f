/** The environment for third-party programs: no preloaded sanitizer to slow them or report their faults. */
export const FOREIGN_ENVIRONMENT = { ...process.env, LD_PRELOAD: '' };
