/** Told what long work is under way, and how much of it is done (0 to 1) where that is known. */
export type Progress = (activity: string, fraction?: number) => void;
