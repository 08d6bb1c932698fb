/* Lists a folder, which the runner makes. */
'DIR /B MANY > LIST.TXT'
do count = 0 while lines('LIST.TXT') > 0
  call linein 'LIST.TXT'
end
say count
