"""Rule files to rule objects, and back.

rule_file                    a file of any format -> its rules
splitting                    text -> statements, as lists of words and brackets
trees                        statements -> Lark trees, with the parser's tables from lark_tables
leniency                     the slips that CG-3 reads past -> regular text
syntax_errors, diagnostics   what is wrong with a file, and where
parser, scope                trees -> rule objects, one statement at a time
sets                         sets, with the tags of token_tags or of reading_tags
transformations              `A -> B IF ...`
chunk_patterns               regular expressions over tokens
grammar                      Constraint Grammar's headings, settings, anchors and blocks
constraints, contexts        its rules, and their contextual tests
brill                        Brill's own file formats
cg3_binary                   CG-3's compiled grammars -> text
printer                      rule objects -> text
"""
