/** For programs that are not ours, which the sanitizers should neither slow down nor judge. */
export const FOREIGN_ENVIRONMENT = { ...process.env, LD_PRELOAD: '' };
