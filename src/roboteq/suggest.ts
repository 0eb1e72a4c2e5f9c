import { distance } from "fastest-levenshtein";

/** " Did you mean X?" for the candidates nearest to a mistyped word, or "" if none is near. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  const typed = word.toLowerCase();
  const costOf = (candidate: string): number => {
    const known = candidate.toLowerCase();
    const isAnagram = [...known].sort().join() === [...typed].sort().join();
    const isPrefix = Math.min(known.length, typed.length) >= 3 && (known.startsWith(typed) || typed.startsWith(known));
    return Math.min(distance(typed, known), isAnagram ? 0.5 : isPrefix ? 1 : Infinity);
  };
  const least = Math.min(...candidates.map(costOf));
  if (least > Math.max(1, Math.floor(typed.length / 3))) return "";
  const nearest = candidates.filter((candidate) => costOf(candidate) === least).slice(0, 4);
  return ` Did you mean ${nearest.map((candidate) => `"${candidate}"`).join(" or ")}?`;
}
