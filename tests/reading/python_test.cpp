#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

void expect_python(const std::string& expected, const Words& programs) {
    for (const std::string& program : programs) {
        expect_summaries({"python3", "-c"}, {{"import sys, re\n" + program, expected}});
    }
}

TEST(Python, FiltersWithoutState) {
    expect_python("",
                  {
                      "for line in sys.stdin: print(line.upper(), end='')",
                      "sys.stdout.writelines(l[::-1] for l in sys.stdin if 'a' in l)",
                      "[print(len(l)) for l in sys.stdin]",
                      "p = re.compile(r'(\\d+)')\nfor l in sys.stdin:\n m = p.search(l)\n if m: print(f'{m[1]:>5}')",
                      "for l in sys.stdin:\n w = l.split()\n w.reverse()\n print(' '.join(x for x in w))",
                      "for l in sys.stdin:\n if 'a' in l: k = 1\n else: k = 2\n print(k)",
                      "for l in sys.stdin:\n try: n = int(l)\n except ValueError: continue\n print(n)",
                      "stop = {'a', 'b'}\nfor l in sys.stdin:\n for w in l.split():\n  if w in stop: break\n  print(w)",
                      R"(
def twice(text):
    """Says it again."""
    return text * 2

def main():
    for line in sys.stdin:  # each line
        sys.stdout.write(twice(line))

if __name__ == "__main__":
    main()
)",
                  });
    expect_python("ends", {"print('title')\nfor l in sys.stdin: print(l)"});
}

TEST(Python, StateThatProbesCouldMiss) {
    expect_python("veto", {
                              "for i, l in enumerate(sys.stdin):\n if i != 150000: print(l)",
                              "n = 0\nfor l in sys.stdin:\n n += 1\n if n < 9999: print(l)",
                              "on = 0\nfor l in sys.stdin:\n if 'x' in l: on = 1\n if on: print(l)",
                              "k = 0\nfor l in sys.stdin:\n if 'x' in l: k = 1\n elif 'y' in l: k = 2\n print(f'{k}')",
                              "n = 0\nfor l in sys.stdin:\n try: n = int(l)\n except ValueError: pass\n print(n)",
                              "s = set()\nfor l in sys.stdin:\n t = s\n t.add(l)\n print(len(s) > 9999)",
                              "s = [0]\nfor l in sys.stdin:\n if 'x' in l: s[0] = 1\n print(s)",
                              "def f(l, s=[]):\n s.append(l)\n return len(s) > 9999\nfor l in sys.stdin: print(f(l))",
                              "def f():\n global n\n n += 1\nn = 0\nfor l in sys.stdin: f()",
                              "for l in sys.stdin:\n if 'x' in l: re.I = 0\n print(re.I)",
                              "for l in sys.stdin:\n if 'x' in l: break\n print(l)",
                              "for l in sys.stdin:\n if 'x' in l: sys.exit()\n print(l)",
                              "for l in sys.stdin:\n if 'x' in l: next(sys.stdin)\n print(l)",
                              "def main():\n for l in sys.stdin:\n  if 'x' in l: return\n  print(l)\nmain()",
                              "try:\n for l in sys.stdin: print(int(l))\nexcept ValueError: pass",
                              "g = (i for i in range(9999))\nfor l in sys.stdin: print(any(g), l)",
                              "s = set()\nadd = s.add\nfor l in sys.stdin:\n add(l)\n print(len(s) > 9999)",
                              "def main():\n for l in sys.stdin: print(int(l))\ntry: main()\nexcept ValueError: pass",
                              "for l in sys.stdin: pass\nprint(l)",
                              "print(sys.stdin.read().upper())",
                              "import random\nfor l in sys.stdin: print(l)",
                              "for l in sys.stdin: print('open",
                          });
    EXPECT_EQ(summary(read({"python3", "-m", "json.tool"})), "veto");
}

TEST(Python, ScriptsAreFoundThroughTheirFirstLine) {
    const ScriptFile script("#!/usr/bin/env python3\nimport sys\nfor l in sys.stdin:\n  if 'rare' in l: print(l)\n");
    const Reading reading = read({script.path()});
    EXPECT_EQ(reading.veto, "");
    EXPECT_EQ(reading.languages, "python");
    EXPECT_EQ(reading.literals, Words{"rare"});
}

}  // namespace
}  // namespace kq::reading
