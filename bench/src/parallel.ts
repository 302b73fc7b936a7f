/** The procedures that are under way at any moment. */
export const OUTSTANDING = 32;

export async function inParallel(work: () => Promise<void>): Promise<void> {
  await Promise.all(Array.from({ length: OUTSTANDING }, work));
}
