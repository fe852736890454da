% Writes the two files beside it: octave-cli write.m
save_header_format_string("# Created by Octave 7.3.0");
K=[0 -1.5 2;1.5 0 -0.025;-2 0.025 0];
sparse_K=sparse(K); H=1i*K; sparse_H=sparse(H); single_K=single(K); whole=int32(40*K); positive=K>0; sparse_positive=sparse(K>0);
D=diag([1 2 3]); P=eye(3)(:,[2 3 1]); Q=eye(3)([2 3 1],:); model.K=K; model.inner.Z=K; model.cell={K}; model.after=2*K; global G; G=K;
save matrices.txt
clear all
save_header_format_string("# Created by Octave 7.3.0");
K=[0 -1.5 2;1.5 0 -0.025;-2 0.025 0]; B=eye(2)+1;
a_cell={B,"x",{B}}; a_handle=@(x) x+B; a_range=1:3; a_string="é\n# name: X\n# type: matrix\n"; an_array=struct("a",{B,2}); an_empty=struct(); cube=ones(2,2,2); n=3; none=[]; row=[1 2 3]; z=1+2i;
save workspace.txt a_cell a_handle a_range a_string an_array an_empty K cube n none row z
